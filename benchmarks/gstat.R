# Runs one R expression with gstat for peers.py: Rscript gstat.R FOLDER EXPRESSION
# The expression sees `samples` and `targets`. Its result goes to result.csv, and its time alone to seconds.txt.
suppressMessages({library(sp); library(gstat)})
arguments <- commandArgs(TRUE)
setwd(arguments[1])
points <- function(name) {
  table <- read.csv(name)
  coordinates(table) <- ~ x + y
  table
}
samples <- points("samples.csv")
targets <- points("targets.csv")

# The best of three models by gstat's weighted least squares, on lags that are narrower near the origin.
automatic <- function(formula) {
  set.seed(1)
  large <- length(samples) > 2000
  diagonal <- sqrt(sum(apply(bbox(samples), 1, diff)^2))
  cutoff <- 0.35 * diagonal * if (large) 0.25 else 1
  some <- samples[sample(length(samples), min(length(samples), 15000)), ]
  empirical <- variogram(formula, some, boundaries = cutoff * c(2, 4, 6, 9, 12, 15, 25, 35, 50, 65, 80, 100) / 100)
  empirical <- empirical[empirical$np >= 5, ]
  kappas <- c(0.2, 0.3, 0.5, 0.7, 1, 1.5, 2)
  model <- suppressWarnings(fit.variogram(empirical, vgm(c("Sph", "Exp", "Ste")), fit.kappa = kappas))
  krige(formula, samples, targets, model, nmax = if (large) 50 else Inf, debug.level = 0)@data
}

seconds <- system.time(result <- eval(parse(text = arguments[2])))[["elapsed"]]
write.csv(result, "result.csv", row.names = FALSE)
writeLines(format(seconds), "seconds.txt")
