"""Sample size and power for a binary exposure."""

import math

import numpy as np

from cclogit._errors import CclogitError
from cclogit._options import check_between, check_flag, check_whole, critical_z

Moments = tuple[float, float, float]
"""For one case and its controls: the shift in the test's mean, and its deviation under the null and the alternative."""


def sample_size(
    odds_ratio: float,
    p0: float,
    *,
    power: float = 0.8,
    alpha: float = 0.05,
    controls_per_case: float = 1,
    matched: bool = False,
    phi: float = 0,
) -> int:
    """The number of cases needed to detect an odds ratio with a two-sided test.

    Parameters
    ----------
    odds_ratio : float
    p0 : float
        The prevalence of exposure among controls.
    power, alpha : float
    controls_per_case : float
        A whole number if `matched`.
    matched : bool
        Matched sets, after Dupont (1988); otherwise two proportions, with no continuity correction.
    phi : float
        The correlation of exposure between a case and its matched control.

    Examples
    --------
    >>> from cclogit import design
    >>> design.sample_size(2, 0.3, power=0.9)
    188
    >>> design.sample_size(3, 0.6, controls_per_case=3, matched=True, phi=0.2)
    50
    """
    from scipy.special import ndtri

    z = critical_z(alpha)
    check_between("power", power, alpha, 1)
    shift, null, alternative = _moments(odds_ratio, p0, controls_per_case, matched, phi)
    if odds_ratio == 1 or shift == 0:
        raise CclogitError("No study can detect an odds ratio of 1. Give the smallest effect that matters.")
    return max(math.ceil((max(ndtri(power) * alternative + z * null, 0) / shift) ** 2), 1)


def power(
    odds_ratio: float,
    p0: float,
    n_cases: float,
    *,
    alpha: float = 0.05,
    controls_per_case: float = 1,
    matched: bool = False,
    phi: float = 0,
) -> float:
    """The chance that a two-sided test rejects, with `n_cases` cases. The options are those of `sample_size`.

    Examples
    --------
    >>> from cclogit import design
    >>> round(design.power(2, 0.3, 188), 2)
    0.9
    """
    from scipy.special import ndtr

    z = critical_z(alpha)
    check_between("n_cases", n_cases, 0, np.inf)
    shift, null, alternative = _moments(odds_ratio, p0, controls_per_case, matched, phi)
    return float(sum(ndtr((side * shift * math.sqrt(n_cases) - z * null) / alternative) for side in (1, -1)))


def relative_efficiency(controls_per_case: float) -> float:
    """The efficiency of M controls a case against unlimited controls, near an odds ratio of 1: M / (M + 1).

    Examples
    --------
    >>> from cclogit import design
    >>> design.relative_efficiency(4)
    0.8
    """
    check_between("controls_per_case", controls_per_case, 0, np.inf)
    return controls_per_case / (controls_per_case + 1)


def _moments(odds_ratio: float, p0: float, controls: float, matched: bool, phi: float) -> Moments:
    check_between("odds_ratio", odds_ratio, 0, np.inf)
    check_between("p0", p0, 0, 1)
    check_between("phi", phi, -1, 1)
    check_flag("matched", matched)
    if matched:
        check_whole("controls_per_case", controls, 1)
        return _matched(odds_ratio, p0, int(controls), phi)
    if phi != 0:
        raise CclogitError(f"phi={phi!r} is a correlation within matched sets. Pass matched=True, or leave it out.")
    check_between("controls_per_case", controls, 0, np.inf)
    p1 = odds_ratio * p0 / (odds_ratio * p0 + 1 - p0)
    pooled = (p1 + controls * p0) / (1 + controls)
    null = pooled * (1 - pooled) * (1 + 1 / controls)
    return p1 - p0, math.sqrt(null), math.sqrt(p1 * (1 - p1) + p0 * (1 - p0) / controls)


def _matched(odds_ratio: float, p0: float, controls: int, phi: float) -> Moments:
    from scipy.stats import binom

    # p10 / p01 = odds_ratio is a quadratic in the root of the ratio of the cases' odds of exposure to the controls'.
    lean = phi * (1 - odds_ratio)
    odds = ((lean + math.sqrt(lean**2 + 4 * odds_ratio)) / 2) ** 2 * p0 / (1 - p0)
    p1, q1 = odds / (1 + odds), 1 / (1 + odds)
    p11 = p1 * p0 + phi * math.sqrt(p1 * q1 * p0 * (1 - p0))
    p10, p01 = p1 - p11, p0 - p11
    if min(p11, q1 - p01) < 0 or min(p10, p01) <= 0:
        raise CclogitError(
            f"No table of pairs has phi={phi!r} with p0={p0!r} and odds_ratio={odds_ratio!r}: a cell's probability "
            "would be negative. Bring phi nearer to 0."
        )
    exposed = np.arange(1, controls + 1)
    sets = p1 * binom.pmf(exposed - 1, controls, p11 / p1) + q1 * binom.pmf(exposed, controls, p01 / q1)
    null, alternative = (exposed * ratio / (exposed * ratio + controls - exposed + 1) for ratio in (1, odds_ratio))
    deviations = (math.sqrt(sets @ (chance * (1 - chance))) for chance in (null, alternative))
    return float(sets @ (alternative - null)), next(deviations), next(deviations)
