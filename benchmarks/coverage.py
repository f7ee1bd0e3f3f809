"""How often robust, clustered and sampling-weighted 95% limits cover the truth, with a warning and without.

The last table gives the true power of plans from `design.sample_size`.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from benchmarks.timing import print_table
from cclogit import CclogitError, ConditionalLogit, StratifiedMH, UnconditionalLogit, design

SLOPE = np.log(2.5)
Generator = np.random.Generator


def sets_of(
    rng: Generator, sets: int, size: int, exposed: float | None, others: int = 0, cluster: int = 1
) -> pd.DataFrame:
    """One case a set. The exposure is normal, or binary with this prevalence. A cluster's sets are copies."""
    shape = sets // cluster, size
    x = rng.normal(size=shape) if exposed is None else 1.0 * (rng.random(shape) < exposed)
    case = (SLOPE * x + rng.gumbel(size=shape)).argmax(axis=1)[:, None] == np.arange(size)
    data = pd.DataFrame({"x": x.ravel(), "case": case.ravel(), "unit": np.arange(x.size) // size})
    data = data.join(pd.DataFrame(rng.normal(size=(x.size, others))).add_prefix("z"))
    return pd.concat([data] * cluster, ignore_index=True).assign(set=lambda d: d.index // size)


def robust(sets: int, size: int, exposed: float | None, others: int, penalty: Any, rng: Generator) -> Any:
    data = sets_of(rng, sets, size, exposed, others).drop(columns="unit")
    return ConditionalLogit.from_formula("case ~ . + strata(set)", data).fit(cov_type="robust", penalty=penalty)


def clustered(clusters: int, uneven: bool, rng: Generator) -> Any:
    data = sets_of(rng, 480, 3, 0.3, cluster=2)
    place = data["unit"] / 240
    return ConditionalLogit.from_formula("case ~ x + strata(set)", data).fit(
        cov_type="cluster", cluster=(clusters * (place**4 if uneven else place)).astype(int)
    )


def by_stratum(strata: int, rng: Generator) -> Any:
    x = rng.normal(size=600)
    data = pd.DataFrame({"x": x, "case": rng.random(600) < expit(SLOPE * x), "s": np.arange(600) % strata})
    return UnconditionalLogit.from_formula("case ~ x + strata(s)", data).fit(cov_type="robust")


def sampled_subjects(people: int, exposed: float | None, spread: float, rng: Generator) -> Any:
    """All cases and a tenth of the controls; the chances of the controls vary by a factor of exp(`spread` * normal)."""
    x = rng.normal(size=people) if exposed is None else 1.0 * (rng.random(people) < exposed)
    case = rng.random(people) < expit(SLOPE * x - 3)
    chance = np.where(case, 1, np.minimum(0.1 * np.exp(spread * rng.normal(size=people) - spread**2 / 2), 1))
    data = pd.DataFrame({"x": x, "case": case, "w": 1 / chance})[rng.random(people) < chance]
    return UnconditionalLogit.from_formula("case ~ x", data, sampling_weights="w").fit()


def rare_disease(share: float, rng: Generator) -> Any:
    """All cases among 100,000 people, and this share of the others. The exposure has a deviation of 1.6."""
    x = 1.6 * rng.normal(size=100_000)
    chance = np.where(case := rng.random(len(x)) < expit(SLOPE * x - 7), 1, share)
    data = pd.DataFrame({"x": x, "case": case, "w": 1 / chance})[rng.random(len(x)) < chance]
    return UnconditionalLogit.from_formula("case ~ x", data, sampling_weights="w").fit()


def sampled_sets(sets: int, rng: Generator) -> Any:
    """Sets with an unexposed case are kept one time in five."""
    data = sets_of(rng, sets, 3, 0.3)
    chance = np.where(data.query("case")["x"] == 1, 1, 0.2)
    data = data.assign(w=1 / chance[data["set"]])[(rng.random(sets) < chance)[data["set"]]]
    return ConditionalLogit.from_formula("case ~ x + strata(set)", data, sampling_weights="w").fit()


SETTINGS: dict[str, Callable[[Generator], Any]] = {
    **{f"Robust, {n} sets of 1:3, normal exposure": partial(robust, n, 4, None, 0, None) for n in (10, 25, 50, 200)},
    "Robust, 40 sets of 1:3, ten more terms": partial(robust, 40, 4, None, 10, None),
    "Robust, 150 sets of 1:3, ten more terms": partial(robust, 150, 4, None, 10, None),
    **{f"Robust, 60 sets of 1:3, {p:.0%} exposed": partial(robust, 60, 4, p, 0, None) for p in (0.03, 0.1, 0.3)},
    **{
        f"Robust with Firth, 60 pairs, {p:.0%} exposed": partial(robust, 60, 2, p, 0, "firth")
        for p in (0.05, 0.15, 0.4)
    },
    **{f"Robust, an intercept for each of {n} strata": partial(by_stratum, n) for n in (2, 10, 20)},
    **{f"{n} clusters": partial(clustered, n, False) for n in (5, 12, 40)},
    **{f"{n} clusters, very unequal": partial(clustered, n, True) for n in (20, 120)},
    **{f"Sampled from {n:,} people": partial(sampled_subjects, n, None, 0) for n in (300, 1000, 5000)},
    **{f"Sampled from {n:,} people, 3% exposed": partial(sampled_subjects, n, 0.03, 0) for n in (1500, 10_000)},
    **{f"Sampled from {n:,} people, wild weights": partial(sampled_subjects, n, None, 1.5) for n in (1000, 10_000)},
    **{f"Rare disease, {p:.1%} of the controls sampled": partial(rare_disease, p) for p in (0.005, 0.05, 0.3)},
    **{f"Sampled from {n} sets": partial(sampled_sets, n) for n in (50, 150, 600)},
}


def trial(name: str, replicate: int) -> tuple[bool, bool]:
    """Whether the limits cover, and whether there was a warning or a refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            lower, upper = SETTINGS[name](np.random.default_rng([replicate, *name.encode()])).conf_int().loc["x"]
        except CclogitError:
            return False, True
    return lower <= SLOPE <= upper, bool(caught)


def coverage(replicates: int) -> Iterator[list[str]]:
    with ProcessPoolExecutor() as pool:
        for name in SETTINGS:
            covers, warned = np.array(list(pool.map(partial(trial, name), range(replicates), chunksize=50))).T
            unwarned = f"{100 * covers[~warned].mean():.1f}" if (~warned).sum() >= 50 else ""
            yield [name, f"{100 * covers.mean():.1f}", f"{100 * warned.mean():.1f}", unwarned]


def true_power(cases: int, controls: int, phi: float, replicates: int) -> float:
    """For an odds ratio of 2. Each set's prevalence of exposure is drawn from a Beta distribution with mean 0.3."""
    rng = np.random.default_rng([cases, controls])
    shares = (np.arange(20_000) + 0.5) / 20_000

    def prevalences(size: float) -> tuple[np.ndarray, np.ndarray]:
        from scipy.stats import beta

        among_controls = beta.ppf(shares, 0.3 * size, 0.7 * size)
        return among_controls, 2 * among_controls / (1 + among_controls)

    def correlation(size: float) -> float:
        p, q = prevalences(size)
        return (np.mean(p * q) - p.mean() * q.mean()) / np.sqrt(p.mean() * (1 - p.mean()) * q.mean() * (1 - q.mean()))

    p, q = prevalences(brentq(lambda size: correlation(size) - phi, 0.05, 100) if phi else 1e9)
    rejected = 0
    for kinds in rng.integers(len(p), size=(replicates, cases)):
        case, exposed = rng.random(cases) < q[kinds], rng.binomial(controls, p[kinds])
        tables = np.column_stack([case, ~case, exposed, controls - exposed]).reshape(-1, 2, 2)
        rejected += StratifiedMH(tables).fit().score_test().pvalue < 0.05
    return rejected / replicates


def plans(replicates: int) -> Iterator[list[object]]:
    for controls, phi in [(1, 0), (4, 0), (1, 0.3), (2, 0.2), (4, 0.2), (4, 0.4), (10, 0.6)]:
        row: list[object] = [f"1:{controls}", phi]
        for method in ("dupont", "exchangeable"):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                cases = design.sample_size(2, 0.3, matched=True, controls_per_case=controls, phi=phi, method=method)
            row += [f"{cases}{' (warns)' * bool(caught)}", f"{100 * true_power(cases, controls, phi, replicates):.1f}"]
        yield row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    count = parser.parse_args().replicates
    print_table(["Study", "Coverage %", "Warned %", "Coverage if unwarned %"], coverage(count))
    print_table(["Sets", "phi", "Dupont's cases", "Power %", "Exchangeable cases", "Power %"], plans(4 * count))
