"""Zelen's exact test that the odds ratio is the same in all strata."""

import math
from collections.abc import Sequence

import numpy as np

from cclogit._classical._counts import Fourfold, distinct_rows
from cclogit._classical._exact import Total, check_budget, total_of
from cclogit._classical._hypergeometric import matching_ratio, rough_estimate
from cclogit._errors import LimitError
from cclogit._types import Floats, Indices

MOST_CONFIGURATIONS = 5_000_000

Configurations = tuple[Floats, Floats, Floats]
"""For each: its total less the observed one, and the log chances of one of its arrangements and of them all."""


def zelen(tables: Fourfold, groups: Indices | None) -> tuple[float, float]:
    """Given the total of exposed cases: the observed tables' probability, and that of all tables no likelier.

    The strata are split into two halves that are enumerated apart and then matched by their totals. Strata with the
    same margins are enumerated as multisets. With `groups`, each group's total takes the place of a table.
    """
    check_budget(tables, rough_estimate(tables)[0])
    tilt = matching_ratio(tables.merged()[0])  # any odds ratio gives the same answer; this one avoids underflow
    if groups is None:
        kinds = _by_margins(tables, tilt)
    else:
        totals = [total_of(tables[groups == group].merged()[0], tilt) for group in np.unique(groups)]
        kinds = [(total, np.zeros(1), np.ones(1)) for total in totals]
    halves = _split([math.comb(len(total.chances) + int(n.sum()) - 1, len(total.chances) - 1) for total, _, n in kinds])
    observed = 0.0
    for total, values, repeats in kinds:
        places = (values - total.first).astype(np.intp)
        if places.min() < 0 or places.max() >= len(total.chances):
            return 0.0, 0.0  # an observed table is less likely than 1e-300
        observed += float(repeats @ np.log(total.chances[places]))
    left, right = (_joined([_multisets(*kinds[i]) for i in half]) for half in halves)
    return _matched(left, right, observed)


def _by_margins(tables: Fourfold, tilt: float) -> list[tuple[Total, Floats, Floats]]:
    """For each set of margins: the distribution, and the values observed with their repeats, about one table."""
    tables = tables.merged()[0]
    rows, kind = distinct_rows(tables.a + tables.b, tables.a + tables.c, tables.n)
    if len(rows) > 2 * math.log2(MOST_CONFIGURATIONS):
        raise _past_budget()
    kinds = []
    for number, row in enumerate(rows):
        one, alike = tables[[row]], tables[kind == number]
        kinds.append((total_of(Fourfold(*one.cells, np.ones(1)), tilt), alike.a - one.a, alike.repeats))
    return kinds


def _past_budget() -> LimitError:
    return LimitError(
        f"Zelen's test would enumerate more than {MOST_CONFIGURATIONS:,} sets of tables for half of the strata. "
        "Use 'breslow-day' or 'tarone' for large strata, or 'conditional' with by= for matched sets."
    )


def _split(sizes: Sequence[int]) -> tuple[list[int], list[int]]:
    halves: tuple[list[int], list[int]] = [], []
    products = [1, 1]
    for i in sorted(range(len(sizes)), key=lambda i: -sizes[i]):
        smaller = int(products[1] < products[0])
        halves[smaller].append(i)
        products[smaller] *= sizes[i]
        if products[smaller] > MOST_CONFIGURATIONS:
            raise _past_budget()
    return halves


def _multisets(total: Total, observed: Floats, repeats: Floats) -> Configurations:
    """Every way to share the tables of one kind among the values of its distribution."""
    from scipy.special import gammaln

    count, logs = int(repeats.sum()), np.log(total.chances)
    if count == 1:
        return total.values - observed[0], logs, logs
    # Each open state has `left` tables still to place; it closes when none is left.
    left, sums, chance, ways = (
        np.array([count]),
        np.array([-(repeats @ observed)]),
        np.zeros(1),
        np.array([gammaln(count + 1)]),
    )
    closed = []
    for place, (value, log) in enumerate(zip(total.values, logs, strict=True)):
        if place == len(logs) - 1:
            parent, taken = np.arange(len(left)), left
        else:
            parent = np.repeat(np.arange(len(left)), left + 1)
            taken = np.arange(len(parent)) - np.repeat(np.cumsum(left + 1) - left - 1, left + 1)
        left, sums = left[parent] - taken, sums[parent] + taken * value
        chance, ways = chance[parent] + taken * log, ways[parent] - gammaln(taken + 1)
        done = left == 0
        closed.append((sums[done], chance[done], (chance + ways)[done]))
        left, sums, chance, ways = left[~done], sums[~done], chance[~done], ways[~done]
    sums, chance, mass = map(np.concatenate, zip(*closed, strict=True))
    return sums, chance, mass


def _joined(parts: Sequence[Configurations]) -> Configurations:
    sums = chance = mass = np.zeros(1)
    for part in parts:
        sums, chance, mass = (
            np.add.outer(old, new).ravel() for old, new in zip((sums, chance, mass), part, strict=True)
        )
    order = np.lexsort([chance, sums])
    return sums[order], chance[order], mass[order]


def _matched(left: Configurations, right: Configurations, observed: float) -> tuple[float, float]:
    tie = 1e-7 + 1e-13 * abs(observed)
    everything = as_extreme = 0.0
    for value in np.intersect1d(left[0], -right[0]):
        ours, theirs = (
            slice(np.searchsorted(sums, wanted), np.searchsorted(sums, wanted, "right"))
            for sums, wanted in ((left[0], value), (right[0], -value))
        )
        mass, below = np.exp(left[2][ours]), np.append(0, np.cumsum(np.exp(right[2][theirs])))
        everything += mass.sum() * below[-1]
        as_extreme += mass @ below[np.searchsorted(right[1][theirs], observed + tie - left[1][ours], "right")]
    return float(np.exp(observed) / everything), float(min(as_extreme / everything, 1.0))
