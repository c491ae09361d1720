# Builds the accuracy cases that the R packages sp and gstat hold: Rscript benchmarks/cases.R FOLDER
# A case is x, y, value, fold. Each fold from 0 up is predicted from all other rows; fold -1 only trains.
suppressMessages({library(sp); library(gstat)})
folder <- commandArgs(TRUE)[1]
dir.create(file.path(folder, "fields"), recursive = TRUE, showWarnings = FALSE)
set.seed(1)
save <- function(name, table) write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
case <- function(name, x, y, value, fold) save(name, data.frame(x, y, value, fold))
split <- function(train, test) rep(c(-1, 0), c(train, test))

data(meuse)
case("meuse-zinc", meuse$x, meuse$y, meuse$zinc, sample(rep(0:9, length.out = 155)))

data(jura)
jura <- rbind(jura.pred, jura.val)
for (metal in c("Cd", "Ni")) case(paste0("jura-", tolower(metal)), jura$Xloc, jura$Yloc, jura[[metal]], split(259, 100))

data(sic97)
case("sic97", coordinates(sic_full)[, 1], coordinates(sic_full)[, 2], sic_full$rainfall, -(sic_full$ID %in% sic_obs$ID))

data(sic2004)
sic <- rbind(sic.val, sic.test)
case("sic2004", sic$x, sic$y, sic$dayx, split(200, 808))
case("sic2004-joker", sic$x, sic$y, sic$joker, split(200, 808))

data(walker)
field <- data.frame(x = coordinates(walker.exh)[, 1], y = coordinates(walker.exh)[, 2], value = walker.exh$V)
save("fields/walker", field)
nodes <- field[field$x %% 10 == 5 & field$y %% 10 == 5, ]
case("walker", c(coordinates(walker)[, 1], nodes$x), c(coordinates(walker)[, 2], nodes$y), c(walker$V, nodes$value), split(470, 780))
