# Writes mixed_figures.json: correlated random slopes by lme4 and glmmTMB. Run from the project's root.
d <- read.csv("tests/figures/clustered.csv")
tight <- lme4::glmerControl(tolPwrss = 1e-12, optimizer = "bobyqa")
plain <- lme4::glmer(y ~ x + z + (x | animal), d, binomial, control = tight)
# The Poisson form with a huge fixed variance of the sets' intercepts is Laplace's method on the conditional likelihood.
matched <- glmmTMB::glmmTMB(case ~ x + z + (1 | set) + (0 + x + z | animal), d, poisson,
  map = list(theta = factor(c(NA, 1:3))), start = list(theta = c(log(1e3), 0, 0, 0)))
figures <- list(
  lme4 = list(params = unname(lme4::fixef(plain)), bse = unname(sqrt(diag(as.matrix(vcov(plain))))),
    cov_re = c(lme4::VarCorr(plain)$animal), llf = c(logLik(plain)), effects = c(t(lme4::ranef(plain)$animal))),
  glmmTMB = list(params = unname(glmmTMB::fixef(matched)$cond[-1]), bse = unname(sqrt(diag(vcov(matched)$cond))[-1]),
    cov_re = c(glmmTMB::VarCorr(matched)$cond$animal), effects = c(t(glmmTMB::ranef(matched)$cond$animal))))
jsonlite::write_json(figures, "tests/figures/mixed_figures.json", digits = 8)
