"""Priors, against direct optimisation and data augmentation. tests/test_crossings.py crosses them with the rest."""

import numpy as np
import pandas as pd
import pytest

from cclogit import CclogitError, ConditionalLogit, DataError, LogFPrior, NormalPrior, scan
from tests.helpers import PAIRED, clogit, close, pairs, synthetic

D = synthetic().query("set < 60")
MODEL = ConditionalLogit.from_formula("case ~ x + z + a + b + dose + strata(set)", D)


def test_direct_optimisation():
    fit = MODEL.fit(penalty=NormalPrior(sd=0.5))
    close([*fit.params[:2], *fit.bse[:2]], [0.2883485114, 0.1651245759, 0.1287272694, 0.1467468149], 1e-5)
    close(MODEL.fit(penalty=LogFPrior(m=1)).conf_int().iloc[0], [0.05028838197, 0.5921348937], 0, 1e-5)


def test_a_log_f_prior_is_more_discordant_pairs():
    fit = ConditionalLogit.from_formula(PAIRED, pairs(1, 5, 0, 1)).fit(penalty={"x": LogFPrior(m=2)})
    close(fit.odds_ratios(), clogit(PAIRED, pairs(1, 6, 1, 1)).odds_ratios(method="profile"))


def test_a_scan_gives_each_exposure_the_prior():
    found = scan("case ~ x + z + b + dose + strata(set)", D, ["a"], penalty=LogFPrior(), test="lr")
    close(found[["odds_ratio", "lower", "upper", "pvalue"]], MODEL.fit(penalty=LogFPrior()).odds_ratios().loc["a"])


def test_what_goes_without_the_priors_says_so():
    fit = ConditionalLogit.from_formula("case ~ g + a + strata(set)", D).fit(penalty=NormalPrior())
    assert "no prior" in fit.trend_test("g").null
    assert "no prior on the exposure" in " ".join(fit.subgroups("a", "b").notes)
    assert "without the priors" in fit.score_test().name


def test_refusals():
    for penalty, words in (
        ({"y": LogFPrior()}, "not a term"),
        (NormalPrior, "penalty must be"),
        ({}, "penalty must be"),
    ):
        with pytest.raises(CclogitError, match=words):
            MODEL.fit(penalty=penalty)
    with pytest.raises(CclogitError, match="sd must be"):
        NormalPrior(sd=0)
    data = pairs(1, 5, 0, 1).assign(z=pd.RangeIndex(14) % 3)
    with pytest.raises(DataError, match="separated by 'x', with no prior"):
        ConditionalLogit.from_formula("case ~ x + z + strata(set)", data).fit(penalty={"z": LogFPrior()})


@pytest.mark.parametrize(("m", "unit"), [(0.1, 1), (0.05, 100), (0.3, 10)])
def test_a_limit_lies_on_the_profile_where_the_priors_curvature_has_vanished(m, unit):
    def height(b):
        return -2 * np.logaddexp(0, -b * unit) - m * np.logaddexp(b / 2, -b / 2)

    data = pairs(0, 2, 0, 0).assign(x=lambda d: unit * d["x"])
    fit = ConditionalLogit.from_formula("case ~ x + strata(set)", data).fit(penalty=LogFPrior(m=m))
    close(2 * (height(fit.params["x"]) - height(fit.conf_int().iloc[0, 1])), 3.841459)
