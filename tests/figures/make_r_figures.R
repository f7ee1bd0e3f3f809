# Writes r_figures.json. Run from the top of the checkout: Rscript tests/figures/make_r_figures.R
# Needs the packages survival and sandwich. The tests read the stored file and never need R.
library(survival)
library(sandwich)
library(splines)

read <- function(name) read.csv(file.path("cclogit", "datasets", paste0(name, ".csv")))
la <- read("la_endometrial")
infertility <- read("infertility")
bcg <- read("bcg_leprosy")
ille <- read("ille_et_vilaine")
ille$heavy <- as.numeric(ille$alcohol %in% c("80-119", "120+"))
ille$smoker <- as.numeric(ille$tobacco != "0-9")
subjects <- ille[rep(rep(seq_len(nrow(ille)), 2), c(ille$cases, ille$controls)), ]
subjects$case <- rep(1:0, c(sum(ille$cases), sum(ille$controls)))
la$w <- 1 + la$set %% 3
la$family <- la$set %/% 4

tight <- coxph.control(eps = 1e-13, toler.chol = 1e-15, iter.max = 100)
conditional <- function(fit) list(params = coef(fit), bse = sqrt(diag(vcov(fit))), llf = fit$loglik[2], llnull = fit$loglik[1])
plain <- function(formula, data) glm(formula, binomial, data, control = glm.control(epsilon = 1e-14, maxit = 100))
# One more step from the estimate, because glm reports the information of its last step but one.
settled <- function(formula, data) glm(formula, binomial, data, start = coef(plain(formula, data)))
errors <- function(fit, covariance = vcov(fit)) list(params = coef(fit), bse = sqrt(diag(covariance)))
# With one case a set, Breslow's likelihood is the exact one, and it allows weights and robust errors.

unmatched <- settled(case ~ estrogen + gall + age, la)
records <- settled(cbind(cases, controls) ~ factor(age) + bcg, bcg)
expanded <- settled(case ~ heavy + smoker, subjects)
figures <- list(
  missing_values = conditional(clogit(case ~ estrogen + obese + duration + strata(set), la, control = tight)),
  offset = conditional(clogit(case ~ estrogen + offset(gall / 2) + strata(set), la, control = tight)),
  spline = conditional(clogit(case ~ bs(duration, knots = 24, degree = 2) + strata(set), la, control = tight)),
  infertility = conditional(clogit(case ~ spontaneous * induced + strata(set), infertility, control = tight)),
  many_cases = conditional(clogit(case ~ heavy * smoker + strata(age), subjects, control = tight)),
  set_weights = errors(clogit(case ~ estrogen + gall + strata(set), la, weights = w, robust = FALSE, method = "breslow", control = tight)),
  weighted_robust = errors(clogit(case ~ estrogen + gall + strata(set) + cluster(set), la, weights = w, method = "breslow", control = tight)),
  unmatched = c(errors(unmatched), llf = as.numeric(logLik(unmatched))),
  unmatched_robust = errors(unmatched, vcovHC(unmatched, "HC0")),
  unmatched_cluster = errors(unmatched, vcovCL(unmatched, la$family, type = "HC0", cadjust = TRUE)),
  records_robust = errors(expanded, vcovHC(expanded, "HC0")),
  records_influence = list(hat = hatvalues(records), resid_pearson = residuals(records, "pearson"), prob = fitted(records))
)

numbers <- function(x) paste0("[", paste(sprintf("%.15g", x), collapse = ", "), "]")
entry <- function(one) paste0("{", paste0('"', names(one), '": ', sapply(one, numbers), collapse = ",\n    "), "}")
made <- sprintf('  "made with": "R %s, survival %s, sandwich %s"', getRversion(), packageVersion("survival"), packageVersion("sandwich"))
body <- paste(c(made, paste0('  "', names(figures), '": ', sapply(figures, entry))), collapse = ",\n")
writeLines(c("{", body, "}"), file.path("tests", "figures", "r_figures.json"))
