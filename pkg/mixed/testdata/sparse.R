# Writes the lmm-sparse-* and glmm-sparse-* cases: synthetic designs with the empty
# and separated conditions that rare zero crossings give. Run `Rscript sparse.R` here.
suppressMessages(library(lmerTest))
options(contrasts = c("contr.sum", "contr.poly"))

grid <- function(assets, quarters, timeframes = 4, variants = 3) expand.grid(
  asset = sprintf("A%02d", seq_len(assets)), variant = c("I", "II", "III")[seq_len(variants)],
  timeframe = c("5m", "15m", "30m", "60m")[seq_len(timeframes)], quarter = paste0("2025Q", seq_len(quarters)))

# Levels go in order of first appearance, and a factor with one level drops out.
prepare <- function(name, d) {
  write.csv(d, paste0(name, ".csv"), row.names = FALSE, quote = FALSE)
  for (f in 1:4) d[[f]] <- factor(d[[f]], unique(d[[f]]))
  fixed <- Filter(function(f) nlevels(d[[f]]) > 1, c("quarter", "timeframe", "variant"))
  list(data = d, formula = as.formula(paste("y ~", paste(fixed, collapse = "*"), "+ (1 | asset)")))
}

lrt <- function(full, null) {
  chisq <- 2 * as.numeric(logLik(full) - logLik(null))
  df <- length(fixef(full)) - 1
  list(chisq = chisq, df = df, p = pchisq(chisq, df, lower.tail = FALSE))
}

save <- function(name, x) jsonlite::write_json(x, paste0(name, ".json"), auto_unbox = TRUE, digits = 11, pretty = TRUE)

linear <- function(name, seed, d, keep, sd) {
  set.seed(seed)
  d$y <- round(-1 + rnorm(nlevels(d$asset), sd = sd)[d$asset] + rnorm(nrow(d), sd = 0.6), 6)
  p <- prepare(name, d[runif(nrow(d)) < keep, ])
  control <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-12))
  m <- lmer(p$formula, p$data, control = control)
  a <- anova(m)
  a <- a[!is.na(a$NumDF), ]
  s <- coef(summary(m))[1, ]
  save(name, list(
    rank = length(fixef(m)), singular = isSingular(m), reml_criterion = REMLcrit(m),
    var_asset = VarCorr(m)$asset[1], var_residual = sigma(m)^2,
    intercept = list(estimate = s[[1]], se = s[[2]], df = s[[3]], p = s[[5]]),
    terms = data.frame(term = rownames(a), num_df = a$NumDF, den_df = a$DenDF, f = a$`F value`, p = a$`Pr(>F)`),
    lrt = lrt(lmer(p$formula, p$data, REML = FALSE, control = control),
              lmer(y ~ (1 | asset), p$data, REML = FALSE, control = control))))
}

binary <- function(name, seed, d, sd) {
  set.seed(seed)
  d$y <- rbinom(nrow(d), 1, plogis(qlogis(0.18) + rnorm(nlevels(d$asset), sd = sd)[d$asset]))
  p <- prepare(name, d)
  control <- glmerControl("bobyqa", tolPwrss = 1e-12, optCtrl = list(maxfun = 1e5))
  m <- glmer(p$formula, p$data, binomial, control = control)
  a <- car::Anova(m, type = 3)[-1, ]
  s <- coef(summary(m))[1, ]
  save(name, list(
    separated_cells = sum(tapply(d$y, d[2:4], var) == 0),
    loglik = as.numeric(logLik(m)), var_asset = VarCorr(m)$asset[1],
    intercept = list(estimate = s[[1]], se = s[[2]], p = s[[4]]),
    terms = data.frame(term = rownames(a), df = a$Df, chisq = a$Chisq, p = a$`Pr(>Chisq)`),
    lrt = lrt(m, glmer(y ~ (1 | asset), p$data, binomial, control = control))))
}

linear("lmm-sparse-study", 1, grid(9, 4), 0.18, 0.4)
linear("lmm-sparse-very", 2, grid(10, 4), 0.09, 0.5)
linear("lmm-sparse-singular", 3, grid(10, 4), 0.18, 0)
linear("lmm-sparse-one-quarter", 4, grid(10, 1), 0.25, 0.5)
linear("lmm-sparse-two-assets", 5, grid(2, 2, 2), 0.9, 1)
binary("glmm-sparse-many-assets", 6, grid(40, 2, 2, 2), 1)
binary("glmm-sparse-one-quarter", 8, grid(10, 1), 0.8)
binary("glmm-sparse-study", 7, grid(9, 4), 0.6)
