# Reversal: minus the return over the last few bars. Put your own signal here.
args <- commandArgs(trailingOnly = TRUE)
bars <- read.csv(args[1], colClasses = c(asset = "character"), na.strings = "")
window <- as.integer(args[3])

# A value may use its own bar and earlier ones.
reversal <- function(close) 1 - close / c(rep(NA, window), close)[seq_along(close)]
bars$value <- ave(bars$close, bars$asset, FUN = reversal)
write.csv(bars[c("time", "asset", "value")], args[2], row.names = FALSE)
