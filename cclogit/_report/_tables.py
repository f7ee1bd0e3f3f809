"""Summaries as tables of text, before they take a format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cclogit._hypothesis import HypothesisTest
from cclogit._report._format import number, pvalue


@dataclass(frozen=True)
class Table:
    """Cells are plain text. The first `labels` columns are set left and the rest right."""

    title: str
    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    labels: int = 1


def facts(title: str, lines: Iterable[tuple[str, str | list[str]]]) -> Table:
    """Labelled facts; a list takes several lines."""
    rows = []
    for label, value in lines:
        for i, line in enumerate([value] if isinstance(value, str) else value):
            rows.append(["" if i else label, line])
    return Table(title, None, rows, labels=2)


def tests_table(title: str, tests: Iterable[HypothesisTest]) -> Table:
    rows = [
        [test.name, "", "", pvalue(test.pvalue)]
        if test.df is None
        else [
            test.name,
            f"{test.statistic:.3f}" if np.isfinite(test.statistic) else number(test.statistic),
            str(test.df),
            pvalue(test.pvalue),
        ]
        for test in tests
    ]
    return Table("", [title, "Chi-squared", "df", "p"], rows)
