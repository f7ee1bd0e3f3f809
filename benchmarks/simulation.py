"""Bias, coverage and test size of each method, in seeded matched studies with a binary exposure.

Each set has its own log odds of exposure, normal with mean -1 and deviation 1.5; a case's is higher by the log of the
odds ratio. So the matching variable is tied to the exposure, and the conditional model is true.
"""

import argparse
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.timing import print_table
from cclogit import CclogitWarning, ConditionalLogit, DataError, LogFPrior, MixedLogit, StratifiedMH, UnconditionalLogit

ODDS_RATIO = 3.0
DESIGNS = [(1, 1, 25), (1, 1, 400), (1, 4, 15), (1, 4, 250), (3, 6, 6), (3, 6, 100)]  # cases, controls, sets
METHODS = [
    "Unmatched",
    "Random intercept",
    "Intercept per set",
    "Mantel-Haenszel",
    "Conditional, Wald",
    "Conditional, profile",
    "Firth",
    "Log-F(1, 1)",
    "Exact",
    "Mid-p",
]
FORMULA = "case ~ x + strata(set)"


def random_intercept(data: pd.DataFrame) -> np.ndarray:
    """Separated data are refused, which counts as an infinite estimate."""
    try:
        return MixedLogit.from_formula("case ~ x + (1 | set)", data).fit().odds_ratios().to_numpy()
    except DataError:
        return np.array([[np.inf, np.nan, np.nan, np.nan]])


def analyse(design: tuple[int, int, int], odds_ratio: float, replicate: int) -> np.ndarray:
    """For each method: the odds ratio, its limits and the p-value; NaN if no set is informative."""
    cases, controls, sets = design
    generator = np.random.default_rng([replicate, *design, round(odds_ratio)])
    case = np.tile(np.arange(cases + controls) < cases, sets)
    label = np.repeat(np.arange(sets), cases + controls)
    exposed = generator.random(len(case)) < expit(generator.normal(-1, 1.5, sets)[label] + np.log(odds_ratio) * case)
    data = pd.DataFrame({"set": label, "case": case, "x": exposed.astype(int)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CclogitWarning)
        try:
            model = ConditionalLogit.from_formula(FORMULA, data)
            conditional = model.fit()
        except DataError:
            return np.full((len(METHODS), 4), np.nan)
        tables = [
            UnconditionalLogit.from_formula("case ~ x", data).fit().odds_ratios(),
            random_intercept(data),
            UnconditionalLogit.from_formula(FORMULA, data).fit().odds_ratios(),
            StratifiedMH.from_formula(FORMULA, data).fit().odds_ratios(method="wald"),
            conditional.odds_ratios(),
            conditional.odds_ratios(method="profile"),
            model.fit(penalty="firth").odds_ratios(),
            model.fit(penalty=LogFPrior(m=1)).odds_ratios(),
            (exact := model.fit_exact()).odds_ratios(),
            exact.odds_ratios(method="mid-p"),
        ]
    return np.vstack(tables)


def rows(replicates: int) -> Iterator[list[str]]:
    with ProcessPoolExecutor() as pool:
        for design in DESIGNS:
            runs = (
                np.array(list(pool.map(partial(analyse, design, ratio), range(replicates), chunksize=50)))
                for ratio in (ODDS_RATIO, 1)
            )
            effect, null = (run[~np.isnan(run[:, 0, 0])] for run in runs)
            for i, method in enumerate(METHODS):
                ratio, lower, upper, pvalue = effect[:, i].T
                finite = np.isfinite(ratio) & (ratio > 0)
                shares = [~finite, (lower <= ODDS_RATIO) & (upper >= ODDS_RATIO), null[:, i, 3] < 0.05, pvalue < 0.05]
                label = "" if i else "{2} sets of {0}:{1}".format(*design)
                bias = np.log(ratio[finite] / ODDS_RATIO).mean()
                yield [
                    label,
                    method,
                    f"{np.median(ratio):.2f}",
                    f"{bias:+.2f}",
                    *(f"{100 * share.mean():.1f}" for share in shares),
                ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    header = ["Design", "Method", "Median OR", "Bias of log", "Infinite %", "Coverage %", "Size %", "Power %"]
    print_table(header, rows(parser.parse_args().replicates))
