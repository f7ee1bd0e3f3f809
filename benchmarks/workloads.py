"""Seeded matched studies, as shuffled frames."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Workload:
    """`shapes` gives the cases and controls of each set. `target` is the speed-up that is aimed for."""

    description: str
    shapes: Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]]
    covariates: int = 10
    target: float | None = None

    @property
    def formula(self) -> str:
        return f"case ~ {' + '.join(f'x{j}' for j in range(self.covariates))} + strata(set)"

    def frame(self) -> pd.DataFrame:
        generator = np.random.default_rng(2024)
        cases, controls = self.shapes(generator)
        sizes = cases + controls
        sets = np.repeat(np.arange(len(sizes)), sizes)
        is_case = np.arange(len(sets)) - (np.cumsum(sizes) - sizes)[sets] < cases[sets]
        # Normal covariates whose mean moves by b in the cases have log odds ratios b.
        effects = np.linspace(-0.5, 0.5, self.covariates) * np.sqrt(10 / max(self.covariates, 10))
        x = generator.normal(size=(len(sets), self.covariates)) + generator.normal(size=len(sizes))[sets, None]
        x += np.outer(is_case, effects)
        order = generator.permutation(len(sets))
        frame = pd.DataFrame(x[order], columns=[f"x{j}" for j in range(self.covariates)])
        return frame.assign(case=is_case[order].astype(int), set=sets[order])


def even(sets: int, cases: int, controls: int, covariates: int = 10, target: float | None = None) -> Workload:
    description = f"{sets:,} set{'s' * (sets > 1)} of {cases:,}:{controls:,}" + (
        f", {covariates} covariates" if covariates != 10 else ""
    )
    return Workload(description, lambda _: (np.full(sets, cases), np.full(sets, controls)), covariates, target)


def _mixed(generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    sizes = generator.integers(2, 61, 3000)
    cases = np.clip(generator.binomial(sizes, 0.3), 1, sizes - 1)
    return cases, sizes - cases


WORKLOADS = {
    "tiny": even(20, 1, 2, 2, target=1.5),
    "usual": even(63, 1, 4, 2, target=1.5),
    "small": even(2000, 1, 4, target=6),
    "pairs": even(100_000, 1, 1, target=20),
    "sets": even(200_000, 1, 4, target=20),
    "wide": even(10_000, 1, 4, 100, target=10),
    "groups": even(4000, 5, 20, target=10),
    "strata": even(40, 100, 400, target=50),
    "huge": even(10, 2000, 8000),
    "mixed": Workload("3,000 n:m sets of 2 to 60", _mixed, target=8),
    "ragged": Workload(
        "20,000 sets of 1:1 to 1:20", lambda g: (np.ones(20_000, int), g.integers(1, 21, 20_000)), target=12
    ),
}
