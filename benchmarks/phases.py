"""Where the time of a conditional fit goes, in milliseconds."""

import sys
import time

import numpy as np
import pandas as pd

from benchmarks.timing import figure, print_machine, print_table
from benchmarks.workloads import WORKLOADS
from cclogit import ConditionalLogit


def phases(formula: str, data: pd.DataFrame) -> np.ndarray:
    marks = [time.perf_counter()]

    def mark(result: object) -> None:
        marks.append(time.perf_counter())

    mark(model := ConditionalLogit.from_formula(formula, data))
    mark(model.exog_names)  # which gathers the rows by set, and judges the rank
    mark(fit := model.fit())
    mark((fit.params, fit.bse))
    return 1000 * np.diff(marks)


def row(name: str) -> list[str]:
    formula, data = WORKLOADS[name].formula, WORKLOADS[name].frame()
    return [f"`{name}`", *map(figure, np.median([phases(formula, data) for _ in range(15)], axis=0))]


if __name__ == "__main__":
    print_machine()
    header = ["Workload", "Formula and columns", "Rows by set, and rank", "Steps", "Labelled output"]
    print_table(header, map(row, sys.argv[1:] or WORKLOADS))
