"""The time of exact logistic regression and of the lasso."""

import argparse
import resource
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, softmax
from statsmodels.discrete.conditional_models import ConditionalLogit as Peer

from benchmarks.timing import alternated, figure, print_machine, print_table, seconds
from cclogit import ConditionalLogit, UnconditionalLogit


def matched(sets: int, size: int, columns: int, *, binary: bool = False) -> dict[str, np.ndarray]:
    """Up to ten columns have an effect."""
    generator = np.random.default_rng(0)
    x = generator.normal(size=(sets, size, columns))
    x = 1.0 * (x > 0.3) if binary else x
    case = generator.multinomial(1, softmax(0.4 * x[:, :, :10].sum(axis=2), axis=1))
    return {"endog": case.ravel(), "exog": x.reshape(-1, columns), "groups": np.repeat(range(sets), size)}


def like_the_urinary_study() -> pd.DataFrame:
    """437 women and nine binary covariates, some nested in others. The few with `dia` are all cases."""
    generator = np.random.default_rng(0)

    def chance(p: float | np.ndarray) -> np.ndarray:
        return generator.random(437) < p

    current = chance(0.7)
    vi, oc = current & chance(0.9), chance(0.1 + 0.5 * current)
    vic = vi & chance(np.where(oc, 0.3, 0.9))
    columns = {"age": chance(0.12), "current": current, "oc": oc, "pastyr": current | chance(0.1), "vi": vi, "vic": vic}
    columns |= {"vicl": vic & chance(0.5), "vis": vic & chance(0.2), "dia": (dia := vi & chance(0.025))}
    return pd.DataFrame(columns | {"uti": dia | chance(expit(1.2 * vi + 0.5 * vic - 2))}).astype(int)


def main(urinary: str | None) -> None:
    warnings.simplefilter("ignore")
    print_machine("statsmodels")
    models = {
        "A study like the urinary one, `dia`": UnconditionalLogit.from_formula("uti ~ .", like_the_urinary_study())
    }
    if urinary:
        records = pd.read_csv(urinary)
        models["The urinary study itself"] = UnconditionalLogit.from_formula("cbind(uti, n - uti) ~ .", records)
    calls = {name: partial(model.fit_exact, "dia") for name, model in models.items()}
    for size in (2, 5):
        model = ConditionalLogit(**matched(1000, size, 3, binary=True))
        calls[f"Exact, 1,000 sets of 1:{size - 1}, three binary covariates"] = model.fit_exact
    wide = ConditionalLogit(**matched(1000, 3, 2000))
    calls["Cross-validated lasso, 1,000 sets of 1:2, 2,000 columns"] = partial(wide.fit_regularized, seed=0)
    print_table(["Task", "Seconds"], ([name, figure(seconds(call))] for name, call in calls.items()))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")
    study = matched(300, 3, 30)
    (ours,) = alternated(lambda: ConditionalLogit(**study).fit_regularized(alpha=0.01))
    theirs = seconds(lambda: Peer(**study).fit_regularized(alpha=0.01))
    print(
        f"One alpha, 300 sets of 1:2, 30 columns: {figure(ours)} s, {figure(theirs / ours)} times as fast as "
        "statsmodels"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--urinary", help="a CSV file of the data set `uti` in R's package elrm")
    main(parser.parse_args().urinary)
