"""The rows of the forest plot of a tabular analysis."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cclogit._classical import TableFit, strata_frame
from cclogit._report import Labelling, exponentiated, forest, read_labels
from cclogit.tables._summary import method_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(fit: TableFit, alpha: float, labels: Labelling, ax: "Axes | None") -> "Axes":
    tabulation, exposure, words = fit.tabulation, fit.tabulation.exposure, read_labels(labels)
    names = replace(exposure, name=words.get(exposure.name, exposure.name)).contrasts
    if len(tabulation.everything) == 1 and not fit.paired:
        return forest(exponentiated(names, fit.params, fit.limits(alpha, None)), alpha, ax=ax)
    by_level = len(names) > 1 or fit.paired
    estimates = pd.concat(
        exponentiated(
            [f"{name} ({label})" if by_level else label for name in names], one.params, one.limits(alpha, None)
        )
        for label, one in (("Crude", TableFit(tabulation.collapsed())), (method_name(fit), fit))
    )
    if by_level:
        side_by_side = np.arange(len(estimates)).reshape(2, -1).T.ravel()
        return forest(estimates.iloc[side_by_side], alpha, pooled=[False, True] * len(names), ax=ax)
    strata = strata_frame(tabulation, alpha)[estimates.columns].dropna(subset="odds_ratio")
    keys = strata.index.to_frame()
    strata.index = [
        ", ".join(f"{words.get(str(name), name)} {value}" for name, value in zip(keys, row, strict=True))
        for row in keys.itertuples(False)
    ]
    return forest(
        pd.concat([strata, estimates]), alpha, pooled=[False] * len(strata) + [True] * 2, ax=ax, noun="strata"
    )
