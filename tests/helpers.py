"""Small studies to test with."""

import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from cclogit import CclogitWarning, ConditionalLogit, UnconditionalLogit

PAIRED = "case ~ x + strata(set)"


def pairs(both=1, case_only=6, control_only=2, neither=1):
    """By default the odds ratio is 6 / 2."""
    exposure = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [both, case_only, control_only, neither], axis=0)
    return pd.DataFrame(
        {"set": np.repeat(range(len(exposure)), 2), "case": [1, 0] * len(exposure), "x": exposure.ravel()}
    )


def records(*tables):
    """Frequency records from (a, b, c, d) for each stratum."""
    rows = [row for s, (a, b, c, d) in enumerate(tables) for row in ((s, 1, a, c), (s, 0, b, d))]
    return pd.DataFrame(rows, columns=["set", "x", "cases", "controls"])


def expand(frame):
    """One row a subject, from the counts `cases` and `controls`."""
    parts = [frame.loc[frame.index.repeat(frame[name])].assign(case=y) for name, y in (("cases", 1), ("controls", 0))]
    return pd.concat(parts, ignore_index=True).drop(columns=["cases", "controls"])


def matched(seed, shapes, repeats=1, effect=0.6):
    """Shuffled sets of these (cases, controls), with covariates x (normal), z (binary) and g (three levels)."""
    generator = np.random.default_rng(seed)
    shapes = list(shapes) * repeats
    case = np.concatenate([[1] * k + [0] * m for k, m in shapes])
    frame = pd.DataFrame({"set": np.repeat(range(len(shapes)), [k + m for k, m in shapes]), "case": case})
    frame["x"] = generator.normal(size=len(case)) + effect * case
    frame["z"] = (generator.random(len(case)) < 0.35 + 0.15 * case).astype(int)
    frame["g"] = generator.choice(["a", "b", "c"], len(case))
    frame["o"] = generator.normal(size=len(case)) / 2
    return frame.sample(frac=1, random_state=seed).reset_index(drop=True)


MIXED = [(1, 1), (1, 3), (3, 1), (2, 2), (2, 5), (4, 3)]


def clogit(formula, data, **options):
    return ConditionalLogit.from_formula(formula, data, **options).fit()


def logit(formula, data, **options):
    return UnconditionalLogit.from_formula(formula, data, **options).fit()


def ratio(result):
    return result.odds_ratios()["odds_ratio"].iloc[0]


def limits(result, alpha=0.05, **options):
    return np.exp(result.conf_int(alpha, **options).iloc[0]).tolist()


def close(actual, expected, rtol=1e-6, atol=0.0):
    np.testing.assert_allclose(np.ravel(np.asarray(actual, float)), np.ravel(np.asarray(expected, float)), rtol, atol)


@contextmanager
def quiet(category=CclogitWarning):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield


def sample_of(model):
    """The rows and the design matrix behind a model."""
    return model._problem.sample


def synthetic():
    """200 simulated sets of 1:3, on which R's figures in the tests were computed (R 4.2, survival 3.5)."""
    return pd.read_csv(Path(__file__).parent / "figures" / "matched.csv")
