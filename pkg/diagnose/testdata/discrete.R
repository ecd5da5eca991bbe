# Writes discrete.csv and discrete.json: synthetic series that are hard on the normal
# equations, as descriptors are. Run `Rscript discrete.R` here.
set.seed(1)
n <- 1001 # n - 1 is a perfect cube, where the ADF lag order is easily off by one.
spikes <- function(at, height = 1) replace(numeric(n), at, height)
d <- data.frame(
  counts = 1 + rpois(n, 1.4),
  sticky = cumsum(runif(n) < 0.01) %% 2,
  rare = 1 + spikes(c(212, 213, 640)),
  late_spike = spikes(c(n - 5, n - 2), 1:2), # leaves the longer lags all zero
  early_outlier = round(rnorm(n), 3) + spikes(3, 1e6),
  near_periodic = round(rep(c(1, 2, 4), length.out = n) + rnorm(n, sd = 1e-4), 7),
  near_trend = round(1000 + seq_len(n) + rnorm(n, sd = 0.01), 4))
write.csv(d, "discrete.csv", row.names = FALSE, quote = FALSE)

tests <- function(x) {
  jb <- tseries::jarque.bera.test(x)
  adf <- suppressWarnings(tseries::adf.test(x))
  lb <- Box.test(x, 20, "Ljung-Box")
  e <- embed((x - mean(x))^2, 13)
  arch <- nrow(e) * summary(lm(e[, 1] ~ e[, -1]))$r.squared
  gph <- fracdiff::fdGPH(x)
  list(
    jarque_bera = list(stat = jb$statistic[[1]], p = jb$p.value),
    adf = list(stat = adf$statistic[[1]], lags = adf$parameter[[1]], p = adf$p.value),
    ljung_box = list(stat = lb$statistic[[1]], lags = 20, p = lb$p.value),
    arch_lm = list(stat = arch, lags = 12, p = pchisq(arch, 12, lower.tail = FALSE)),
    gph = list(d = gph$d, se_asymptotic = gph$sd.as))
}
jsonlite::write_json(lapply(d, tests), "discrete.json", auto_unbox = TRUE, digits = 11, pretty = TRUE)
