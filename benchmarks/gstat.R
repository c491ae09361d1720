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

# What gstat gives when nobody tunes it: the best of three models by its own weighted least squares.
automatic <- function(formula) {
  empirical <- variogram(formula, samples)
  model <- suppressWarnings(fit.variogram(empirical, vgm(c("Sph", "Exp", "Mat")), fit.kappa = TRUE))
  krige(formula, samples, targets, model, nmax = if (length(samples) > 1000) 32 else Inf, debug.level = 0)@data
}

seconds <- system.time(result <- eval(parse(text = arguments[2])))[["elapsed"]]
write.csv(result, "result.csv", row.names = FALSE)
writeLines(format(seconds), "seconds.txt")
