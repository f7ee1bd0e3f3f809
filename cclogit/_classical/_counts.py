"""Stacks of tables, as arrays of floats."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cclogit._cached import cached
from cclogit._data import number_sets, one_row_each
from cclogit._types import Floats, Indices, Mask


@dataclass(frozen=True)
class Fourfold:
    """2x2 tables: a and b are the exposed and unexposed cases, c and d the controls. Each stands `repeats` times."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats
    repeats: Floats

    def __len__(self) -> int:
        return len(self.a)

    def __getitem__(self, chosen: Any) -> "Fourfold":
        return Fourfold(*(part[chosen] for part in (*self.cells, self.repeats)))

    @property
    def cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.a, self.b, self.c, self.d

    @cached
    def n(self) -> Floats:
        return self.a + self.b + self.c + self.d

    @property
    def q(self) -> Floats:
        return self.a * self.d / self.n

    @property
    def r(self) -> Floats:
        return self.b * self.c / self.n

    @property
    def expected(self) -> Floats:
        """The mean of a, given the margins, at an odds ratio of 1."""
        return (self.a + self.b) * (self.a + self.c) / self.n

    @property
    def variance(self) -> Floats:
        a, b, c, d = self.cells
        return (a + b) * (c + d) * (a + c) * (b + d) / (self.n**2 * np.maximum(self.n - 1, 1))

    @property
    def informative(self) -> Mask:
        """No margin is empty."""
        return (self.a * self.d > 0) | (self.b * self.c > 0)

    @property
    def has_zero(self) -> Mask:
        return np.minimum.reduce(self.cells) == 0

    def total(self, values: Floats) -> float:
        return float((self.repeats * values).sum())

    def merged(self) -> tuple["Fourfold", Indices]:
        """The distinct tables with their repeats added up, and which of them each table is."""
        first, which = distinct_rows(*self.cells)
        return Fourfold(
            self.a[first], self.b[first], self.c[first], self.d[first], np.bincount(which, self.repeats)
        ), which


@dataclass(frozen=True)
class Tables:
    """Cases and controls (strata, levels); each stratum stands `repeats` times."""

    cases: Floats
    controls: Floats
    repeats: Floats

    def __len__(self) -> int:
        return len(self.repeats)

    def __getitem__(self, chosen: Any) -> "Tables":
        return Tables(self.cases[chosen], self.controls[chosen], self.repeats[chosen])

    @cached
    def n_cases(self) -> Floats:
        return self.cases @ np.ones(self.cases.shape[1])

    @cached
    def n_controls(self) -> Floats:
        return self.controls @ np.ones(self.cases.shape[1])

    def collapsed(self) -> "Tables":
        return Tables((self.repeats @ self.cases)[None], (self.repeats @ self.controls)[None], np.ones(1))

    def fourfold(self, level: int, reference: int) -> Fourfold:
        cases, controls = self.cases, self.controls
        return Fourfold(cases[:, level], cases[:, reference], controls[:, level], controls[:, reference], self.repeats)


def distinct_rows(*columns: Floats) -> tuple[Indices, Indices]:
    """One row for each distinct combination of the columns, and the combination of each row."""
    which, _ = number_sets(columns)
    return one_row_each(which), which
