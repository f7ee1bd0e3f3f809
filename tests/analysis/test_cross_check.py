import pytest

from cclogit import DataError, cross_check
from cclogit._classical import _estimates
from cclogit._likelihood import OneCaseBlock
from tests.helpers import MIXED, PAIRED, matched, pairs, quiet

DESIGNS = {"pairs": [(1, 1)], "1:M": [(1, 2), (1, 4)], "n:m": MIXED, "large": [(40, 90)]}


@pytest.mark.parametrize("shapes", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.parametrize("term", ["z", "I(3 - 5 * z)", "g", "relevel(g, 'c')", "I(x.round())"])
@pytest.mark.parametrize("seed", range(3))
def test_the_identities_hold(shapes, term, seed):
    result = cross_check(f"case ~ {term} + strata(set)", matched(seed, shapes, 60 // len(shapes)))
    assert result.ok
    assert result.table["difference"].abs().max() < 1e-7


def test_pairs_have_the_most_identities_and_allow_any_terms():
    assert len(cross_check(PAIRED, pairs()).table) == 8
    result = cross_check("case ~ x * z + g + offset(o) + strata(set)", matched(1, [(1, 1)], 90))
    assert result.ok
    assert len(result.table) == 15


def test_counts_separation_and_a_single_stratum(bcg):
    assert cross_check("cbind(cases, controls) ~ bcg + strata(age)", bcg).ok
    assert cross_check("cbind(cases, controls) ~ bcg", bcg).ok
    with quiet():
        assert cross_check(PAIRED, pairs(1, 5, 0, 1)).ok


def test_it_never_passes_empty(la):
    with pytest.raises(DataError, match="nothing to check"):
        cross_check("case ~ estrogen + gall + strata(set)", la)


def test_a_broken_kernel_fails_the_check(la, monkeypatch):
    sound = OneCaseBlock.evaluate

    def broken(block, beta):
        evaluation = sound(block, beta)
        return evaluation._replace(information=evaluation.information * 1.0001)

    monkeypatch.setattr(OneCaseBlock, "evaluate", broken)
    result = cross_check("case ~ estrogen + strata(set)", la)
    assert not result.ok
    assert "FAIL" in str(result.summary())


def test_a_broken_closed_form_fails_the_check(la, monkeypatch):
    sound = _estimates.matching_ratio
    monkeypatch.setattr(_estimates, "matching_ratio", lambda tables: sound(tables) + 1e-4)
    assert list(cross_check("case ~ estrogen + strata(set)", la).table["ok"]) == [True, False, False]
