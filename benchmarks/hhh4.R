# Forecast a year from each origin with hhh4, refitted each time, and write the simulated counts.
# Arguments: a folder of inputs, the number of paths, and the origins. forecasting.py calls this.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
inside <- function(name) file.path(arguments[1], name)
matrix_in <- function(name) unname(as.matrix(read.table(inside(name))))
counts <- matrix_in("counts")
open <- matrix_in("susceptible")
record <- sts(counts, frequency = 12, neighbourhood = matrix_in("orders"))
# Power-law weights, with each year's immunity given, and no trend or random effects.
control <- list(
  end = list(f = ~1, offset = open * rep(matrix_in("dogs"), each = nrow(counts))),
  ne = list(f = ~1, offset = open, weights = W_powerlaw(maxlag = 5, from0 = TRUE))
)
set.seed(1)

for (origin in as.integer(arguments[-(1:2)])) {
  fit <- hhh4(record, c(control, list(family = "NegBin1", subset = 2:origin)))
  paths <- simulate(
    fit, nsim = as.integer(arguments[2]), y.start = counts[origin, ], subset = origin + 1:12
  )
  writeBin(as.integer(paths), inside(paste0("paths-", origin)))
}
