# Writes gstat's answers, which the tests hold krigeflow to. Run it in this folder; it needs the R package gstat.
suppressMessages({library(sp); library(gstat)})
meuse <- read.csv("../../data/meuse.csv")
coordinates(meuse) <- ~ x + y
save <- function(table, name) write.csv(format(table, digits = 13, trim = TRUE), name, row.names = FALSE, quote = FALSE)

set.seed(1)
near <- coordinates(meuse)[sample(155, 24), ]
targets <- SpatialPoints(round(near + rnorm(48, sd = 120), 2))

turned <- c(30, 0.5)
matern <- vgm(130000, "Mat", 400, 20000, kappa = 0.8, anis = turned)
cases <- list(
  global = list(matern),
  nearest = list(matern, nmax = 20),
  radius = list(matern, nmax = 20, maxdist = 110),
  no_nugget = list(vgm(130000, "Mat", 200, kappa = 1.5, anis = turned), nmax = 20),
  whole_kappa = list(vgm(130000, "Mat", 200, 5000, kappa = 1)),
  spherical = list(vgm(130000, "Sph", 900, 20000, anis = turned)),
  exponential = list(vgm(130000, "Exp", 400, 20000, anis = turned)),
  gaussian = list(vgm(130000, "Gau", 400, 20000, anis = turned)),
  circular = list(vgm(130000, "Cir", 900, 20000, anis = turned)),
  linear = list(vgm(150, "Lin", 0, 20000)),
  power = list(vgm(10, "Pow", 1.4, 20000)),
  nested = list(vgm(60000, "Exp", 900, anis = c(120, 0.7), add.to = vgm(70000, "Sph", 500, 20000, anis = turned)), nmax = 20),
  block = list(matern, block = expand.grid(x = c(-75, -25, 25, 75), y = c(-37.5, -12.5, 12.5, 37.5))),
  block_nearest = list(matern, nmax = 20, block = expand.grid(x = c(-75, -25, 25, 75), y = c(-37.5, -12.5, 12.5, 37.5))),
  block_size = list(matern, block = c(200, 100))
)
save(do.call(rbind, lapply(names(cases), function(case) {
  found <- do.call(krige, c(list(zinc ~ 1, meuse, targets), cases[[case]], debug.level = 0))
  data.frame(case, coordinates(targets), mean = found$var1.pred, variance = found$var1.var)
})), "kriging.csv")

edges <- seq(0, 1200, 150)
variograms <- list(
  default = variogram(zinc ~ 1, meuse),
  robust = variogram(zinc ~ 1, meuse, boundaries = edges, cressie = TRUE),
  directional = variogram(zinc ~ 1, meuse, boundaries = edges, alpha = c(0, 45, 90, 135), tol.hor = 22.5),
  narrow = variogram(zinc ~ 1, meuse, boundaries = edges, alpha = 30, tol.hor = 10)
)
save(do.call(rbind, lapply(names(variograms), function(case) {
  data.frame(case, variograms[[case]][c("np", "dist", "gamma", "dir.hor")])
})), "variograms.csv")
