# The rolling-mean study in SimDesign. Prints seconds, then the rejection rate at 5%.
suppressMessages({
  library(SimDesign)
  library(forecast)
})
reps <- as.integer(commandArgs(trailingOnly = TRUE)[1])
generate <- function(condition, fixed_objects) 10^-0.5 + rnorm(condition$nobs)
analyse <- function(condition, dat, fixed_objects) {
  totals <- cumsum(c(0, dat))
  rows <- 11:length(dat)
  errors <- dat[rows] - (totals[rows] - totals[rows - 10]) / 10
  c(p = unname(dm.test(errors, dat[rows])$p.value))
}
summarise <- function(condition, results, fixed_objects) c(rate = unname(EDR(results, alpha = 0.05)))
run <- function(reps) {
  runSimulation(createDesign(nobs = 210), reps, generate, analyse, summarise,
                seed = 1L, verbose = FALSE, save = FALSE, store_results = FALSE)
}
invisible(run(20))
elapsed <- system.time(result <- run(reps))[["elapsed"]]
cat(elapsed, result$rate, "\n")
