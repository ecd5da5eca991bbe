# The six mixed models with their Type III tests and likelihood ratio tests.
# Usage: Rscript mixed.R, beside cells.csv.
suppressPackageStartupMessages({
  library(lmerTest)
  library(car)
})
options(contrasts = c("contr.sum", "contr.poly"))

cells <- read.csv("cells.csv", stringsAsFactors = TRUE)
n <- nrow(cells)
full <- y ~ quarter * timeframe * variant + (1 | asset)
null <- y ~ 1 + (1 | asset)

statistics <- function(table, column, fit, base) {
  c(setNames(table[[column]], rownames(table)), lrt = anova(base, fit)$Chisq[2])
}

linear <- function(y, keep = TRUE) {
  d <- cbind(cells, y)[keep, ]
  fit <- lmer(full, d)
  statistics(anova(fit, type = 3), "F value", fit, lme4::lmer(null, d))
}

logistic <- function(y) {
  d <- cbind(cells, y)
  # With this many coefficients, bobyqa is faster than the default optimiser.
  control <- glmerControl(optimizer = "bobyqa", optCtrl = list(maxfun = 1e5))
  fit <- glmer(full, d, binomial, control)
  statistics(Anova(fit, type = 3), "Chisq", fit, glmer(null, d, binomial, control))
}

seconds <- system.time(models <- with(cells, list(
  delta = linear(qlogis(delta)),
  h50 = linear(qlogis(h50 / H)),
  w_bar = linear(w_bar / W),
  U = linear(qlogis((U * (n - 1) + 0.5) / n)),
  crossing = logistic(crosses == "true"),
  h_star = linear(log(h_star / H), crosses == "true")
)))[["elapsed"]]

cat(sprintf("version lme4 %s, lmerTest %s, car %s\n",
  packageVersion("lme4"), packageVersion("lmerTest"), packageVersion("car")))
cat("seconds", seconds, "\n")
for (measure in names(models)) {
  cat(sprintf("%s/%s %.17g\n", measure, names(models[[measure]]), models[[measure]]), sep = "")
}
