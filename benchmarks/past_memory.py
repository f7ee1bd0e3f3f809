"""The conditional fit on a Dask frame that is larger than all its workers' memory together."""

import resource
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client

from benchmarks.timing import figure, print_machine, print_table
from cclogit import ConditionalLogit

WORKERS, LIMIT, PARTITIONS, ROWS = 2, 600e6, 64, 225_000
EFFECTS = np.linspace(-0.5, 0.5, 10)


def partition(number: int) -> pd.DataFrame:
    """Sets of 1:4."""
    case = np.arange(ROWS) % 5 == 0
    x = np.random.default_rng(number).normal(size=(ROWS, len(EFFECTS))) + np.outer(case, EFFECTS)
    return pd.DataFrame(x).add_prefix("x").assign(case=1 * case, set=(number * ROWS + np.arange(ROWS)) // 5)


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


if __name__ == "__main__":
    print_machine("dask")
    size = PARTITIONS * partition(0).memory_usage().sum()
    with Client(n_workers=WORKERS, threads_per_worker=1, memory_limit=LIMIT, dashboard_address=None) as client:
        start = time.perf_counter()
        fit = ConditionalLogit.from_formula("case ~ . + strata(set)", dd.from_map(partition, range(PARTITIONS))).fit()
        took, workers = time.perf_counter() - start, max(client.run(peak).values())
    if (np.abs(fit.params - EFFECTS) > 5 * fit.bse).any():
        raise SystemExit("The estimates are wrong.")
    megabytes = (figure(value / 1e6) for value in (size, LIMIT, workers, peak()))
    header = ["Rows", "Seconds", "Frame, MB", "Limit of each of two workers", "A worker's peak", "The client's peak"]
    print_table(header, [[f"{fit.nobs:,}", figure(took), *megabytes]])
