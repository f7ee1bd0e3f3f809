"""R's stored output, and for each model the call that should give the same."""

import json
from pathlib import Path

from cclogit import ConditionalLogit, UnconditionalLogit, datasets

R = json.loads(Path(__file__).with_name("r_figures.json").read_text())

ROBUST = {"cov_type": "robust"}
R_CALLS = {
    "missing_values": ("la", "case ~ estrogen + obese + duration + strata(set)", {}, {}),
    "offset": ("la", "case ~ estrogen + offset(gall / 2) + strata(set)", {}, {}),
    "spline": ("la", "case ~ bs(duration, knots=[24], degree=2) + strata(set)", {}, {}),
    "infertility": ("infertility", "case ~ spontaneous * induced + strata(set)", {}, {}),
    "many_cases": ("ille", "cbind(cases, controls) ~ heavy * smoker + strata(age)", {}, {}),
    "set_weights": ("la", "case ~ estrogen + gall + strata(set)", {"set_weights": "w"}, {}),
    "weighted_robust": ("la", "case ~ estrogen + gall + strata(set)", {"set_weights": "w"}, ROBUST),
    "unmatched": ("la", "case ~ estrogen + gall + age", {}, {}),
    "unmatched_robust": ("la", "case ~ estrogen + gall + age", {}, ROBUST),
    "unmatched_cluster": ("la", "case ~ estrogen + gall + age", {}, {"cov_type": "cluster", "cluster": "family"}),
    "records_robust": ("ille", "cbind(cases, controls) ~ heavy + smoker", {}, ROBUST),
}


def fit_as_r_did(name):
    study, formula, options, fit_options = R_CALLS[name]
    la, ille = datasets.load("la_endometrial"), datasets.load("ille_et_vilaine")
    data = {
        "la": la.assign(w=1 + la["set"] % 3, family=la["set"] // 4),
        "ille": ille.assign(heavy=(ille["alcohol"] >= "80-119") * 1, smoker=(ille["tobacco"] != "0-9") * 1),
        "infertility": datasets.load("infertility"),
    }
    model = ConditionalLogit if "strata" in formula else UnconditionalLogit
    return model.from_formula(formula, data[study], **options).fit(**fit_options)
