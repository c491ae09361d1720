# The PM10 of 2005 from gstat, and krigeST with each station left out: Rscript pm10.R FOLDER EVERY_NTH_DAY
# The model is the sum-metric one that Gräler, Pebesma and Heuvelink (2016) fitted, with their 50 neighbours.
suppressMessages({library(sp); library(spacetime); library(gstat)})
arguments <- commandArgs(TRUE)
setwd(arguments[1])
data(DE_RB_2005)
pm10 <- DE_RB_2005
pm10@sp@proj4string <- CRS()
station <- pm10@index[, 1]
day <- pm10@index[, 2]
readings <- data.frame(
  x = coordinates(pm10@sp)[station, 1], y = coordinates(pm10@sp)[station, 2],
  date = format(index(pm10@time)[day], "%Y-%m-%d"), value = pm10@data$PM10, gstat = NA
)
model <- vgmST(
  "sumMetric", space = vgm(16.4, "Sph", 67e3), time = vgm(9.3, "Exp", 0.9), joint = vgm(91.5, "Sph", 999e3, 7.3),
  stAni = 185e3
)
attr(model, "temporal unit") <- "days"

seconds <- 0
for (left_out in unique(station)) {
  rows <- which(station == left_out & day %% as.integer(arguments[2]) == 0)
  others <- pm10[setdiff(seq_along(pm10@sp), left_out), ]
  targets <- STSDF(pm10@sp, pm10@time, pm10@data[rows, , drop = FALSE], pm10@index[rows, , drop = FALSE], pm10@endTime)
  seconds <- seconds + system.time(
    found <- krigeST(PM10 ~ 1, others, targets, model, nmax = 50, computeVar = TRUE, stAni = 117.3e3 / 86400, progress = FALSE)
  )[["elapsed"]]
  readings$gstat[rows] <- found@data$var1.pred
}
write.csv(readings, "readings.csv", row.names = FALSE)
writeLines(format(seconds), "seconds.txt")
