"""The labelled tables of a study: by stratum, by shape of matched set, and standardised."""

from typing import Any

import numpy as np
import pandas as pd

from cclogit._classical._counts import Fourfold
from cclogit._classical._exact import exact_limits
from cclogit._classical._tabulation import Tabulation
from cclogit._errors import CclogitError, DataError, show
from cclogit._options import critical_z, numbers_for
from cclogit._report import exp
from cclogit._types import Floats, Indices

CELLS = ["exposed_cases", "unexposed_cases", "exposed_controls", "unexposed_controls"]


def _shown(tabulation: Tabulation) -> tuple[Indices, pd.Index]:
    """The positions in `tabulation.tables` in the order to show them, one for each stratum, and their labels."""
    labels, order = tabulation.labels
    order = order[tabulation.used[order]]
    order = np.repeat(order, tabulation.everything.repeats[order].astype(np.intp))
    unnamed = tabulation.origin is None and (tabulation.tables.repeats != 1).any()
    return (np.cumsum(tabulation.used) - 1)[order], pd.RangeIndex(len(order), name="pair") if unnamed else labels[order]


def strata_frame(tabulation: Tabulation, alpha: float) -> pd.DataFrame:
    rows, labels = _shown(tabulation)
    exposure = tabulation.exposure
    frames = [
        _figures(tabulation.tables.fourfold(level, exposure.reference), alpha).iloc[rows].set_axis(labels)
        for level in exposure.others
    ]
    return frames[0] if len(frames) == 1 else pd.concat(frames, keys=exposure.names, names=["term"])


def _figures(tables: Fourfold, alpha: float) -> pd.DataFrame:
    """Woolf's limits, or exact ones where a cell is zero."""
    tables, which = tables.merged()
    a, b, c, d = tables.cells
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = a * d / (b * c)
        limits = np.log(ratio)[:, None] + np.outer(np.sqrt(1 / a + 1 / b + 1 / c + 1 / d), [-1, 1]) * critical_z(alpha)
        moments = {name: np.nan_to_num(getattr(tables, name)) for name in ("expected", "variance", "q", "r")}
    for i in np.flatnonzero(tables.has_zero & tables.informative):
        limits[i] = exact_limits(Fourfold(*tables[[i]].cells, np.ones(1)), alpha, mid_p=False)
    counts = {name: cell.astype(np.int64) for name, cell in zip(CELLS, tables.cells, strict=True)}
    return pd.DataFrame(
        counts | {"odds_ratio": ratio, "lower": exp(limits[:, 0]), "upper": exp(limits[:, 1])} | moments
    ).iloc[which]


def matched_table(tabulation: Tabulation) -> pd.DataFrame:
    tables = tabulation.two_levels("matched_table()")
    if (tabulation.tables.n_cases > 1).any():
        most = tabulation.tables.n_cases.max()
        raise DataError(f"matched_table() is for sets with one case, but a set has {most:,.0f}. See `strata`.")
    sizes, size = np.unique(tabulation.tables.n_controls.astype(np.int64), return_inverse=True)
    counts = np.zeros((len(sizes), 2, sizes.max() + 1), np.int64)
    np.add.at(counts, (size, tables.b.astype(np.intp), tables.c.astype(np.intp)), tables.repeats.astype(np.int64))
    index = pd.MultiIndex(
        [sizes, ["exposed", "unexposed"]],
        [np.repeat(np.arange(len(sizes)), 2), np.tile([0, 1], len(sizes))],
        names=["controls", "case"],
    )
    return pd.DataFrame(counts.reshape(len(index), -1), index, pd.RangeIndex(sizes.max() + 1, name="exposed controls"))


def standardized(tabulation: Tabulation, standard: Any, alpha: float) -> pd.Series:
    """The ratio of two weighted sums of case:control odds, with delta-method limits."""
    z, (rows, labels) = critical_z(alpha), _shown(tabulation)
    a, b, c, d = tabulation.two_levels("standardized()")[rows].cells
    own = standard if isinstance(standard, str) else None
    if own not in (None, "exposed", "unexposed"):
        raise CclogitError(
            f"standard={own!r} is not known. Give 'exposed', 'unexposed', or one weight for each stratum."
        )
    weights = c if own == "exposed" else d if own == "unexposed" else _weights(standard, labels)
    sums, variance = [], 0.0
    for group, cases, controls in (("exposed", a, c), ("unexposed", b, d)):
        if group == own:
            terms, spread = cases, cases
        else:
            if (empty := (controls == 0) & (weights > 0)).any():
                raise DataError(
                    f"The stratum {show(labels[empty][0])} has no {group} control, so its odds cannot be standardised. "
                    "Merge strata, or use the Mantel-Haenszel estimate."
                )
            controls = np.maximum(controls, 1)
            terms = weights * cases / controls
            # Where the weights are the other group's controls, they are random too.
            spread = terms * (weights / controls + terms / controls + (cases / controls if own else 0))
        sums.append(terms.sum())
        variance += spread.sum() / terms.sum() ** 2 if terms.any() else np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = sums[0] / sums[1]
    values = [ratio, *(ratio * exp(np.sqrt(variance) * np.array([-z, z])))]
    return pd.Series(
        values, ["odds_ratio", "lower", "upper"], name=f"standardised to {'the ' + own if own else 'given weights'}"
    )


def _weights(standard: Any, labels: pd.Index) -> Floats:
    weights = numbers_for(standard, labels)
    if weights is None or weights.min() < 0 or not weights.any():
        raise CclogitError(
            f"standard must hold a weight of 0 or more for each of the {len(labels):,} rows of `strata`."
        )
    return weights
