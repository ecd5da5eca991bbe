# The mgcv call behind refund::pffr for one cell, with its bands and its test.
# Usage: Rscript fit.R W H, beside cell.csv.
suppressPackageStartupMessages(library(mgcv))
say <- function(name, x) cat(name, sprintf("%.17g", x), "\n")

sizes <- as.integer(commandArgs(trailingOnly = TRUE))
W <- sizes[1]
H <- sizes[2]
cell <- read.csv("cell.csv")
anchors <- (W + 1):(nrow(cell) - H)
weights <- c(0.5, rep(1, W - 1), 0.5)
X <- t(sapply(anchors, function(k) weights * cell$score[(k - W):k]))
y <- c(sapply(anchors, function(k) log(cell$close[k + 1:H] / cell$close[k])))
h <- rep(1:H, length(anchors))
L <- X[rep(seq_along(anchors), each = H), ]
Wm <- matrix(0:W, length(y), W + 1, byrow = TRUE)
Hm <- matrix(h, length(y), W + 1)

seconds <- system.time({
  fit <- gam(y ~ s(h, bs = "ps", k = 20, m = c(2, 1)) +
    te(Wm, Hm, by = L, bs = "ps", k = c(5, 5), m = list(c(2, 1), c(2, 1))), method = "REML")
  tests <- summary(fit)$s.table
  surface <- fit$smooth[[2]]
  own <- surface$first.para:surface$last.para
  basis <- PredictMat(surface, data.frame(expand.grid(Hm = 1:H, Wm = 0:W), L = 1))
  beta <- basis %*% coef(fit)[own]
  se <- sqrt(rowSums((basis %*% fit$Vp[own, own]) * basis))
})[["elapsed"]]

blas <- extSoftVersion()[["BLAS"]]
cat(sprintf("version mgcv %s on R %s with %s/%s\n",
  packageVersion("mgcv"), getRversion(), basename(dirname(blas)), basename(blas)))
say("seconds", seconds)
say("beta", beta)
say("se", se)
say("edf", tests[2, "edf"])
