# Usage: Rscript lmsubsets.R FILE N_ROWS N_COLUMNS SIZE
# FILE holds X and then y as column-major doubles. Prints the median seconds of the search, and then
# a line with the zero-based columns of the best subset of that size.
arguments <- commandArgs(trailingOnly = TRUE)
n_rows <- as.integer(arguments[2])
n_columns <- as.integer(arguments[3])
size <- as.integer(arguments[4]) + 1  # it counts the intercept
values <- matrix(readBin(arguments[1], "double", n_rows * (n_columns + 1)), n_rows)
X <- cbind(1, values[, seq_len(n_columns), drop = FALSE])
y <- values[, n_columns + 1]
colnames(X) <- c("intercept", seq_len(n_columns) - 1)

library(lmSubsets)
seconds <- c()
while (length(seconds) < 5 && sum(seconds) <= 0.5) {
  start <- Sys.time()
  # With both ends of the range set, it prunes whatever matters only to other sizes.
  search <- lmSubsets_fit(X, y, nmin = size, nmax = size)
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}

cat(median(seconds), "\n")
kept <- unlist(search$subset[search$submodel$SIZE == size, ])
if (anyNA(kept)) stop("it found no subset of the size")
cat(setdiff(colnames(X)[kept], "intercept"), "\n")
