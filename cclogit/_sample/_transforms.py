"""Transforms such as center() and bs(), which learn from the fitted rows and repeat the same on new ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from patsy.splines import BS
from patsy.state import Center, Standardize

from cclogit._types import Floats


@dataclass(frozen=True)
class Memory:
    """What each stateful call in a formula has learnt.

    A frequency record counts as its subjects, so that means and knots are those of the expanded data.
    """

    subjects: Floats | None = None
    states: dict[str, tuple[type, dict[str, Any]]] = field(default_factory=dict)
    """Kept as (class, attributes), because patsy's transforms refuse to be pickled."""

    def call(self, site: str, function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        kind = getattr(function, "__patsy_stateful_transform__", None)
        if kind is None:
            return function(*args, **kwargs)
        if site not in self.states:
            learnt = self._learn(kind, args, kwargs)
            self.states[site] = type(learnt), vars(learnt)
        kind, attributes = self.states[site]
        transform: Any = object.__new__(kind)
        vars(transform).update(attributes)
        return transform.transform(*args, **kwargs)

    def _learn(self, kind: type, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if kind in (Center, Standardize):
            return _Scale(np.asarray(args[0], float), self.subjects, kind is Standardize)
        if kind is BS and self.subjects is not None:
            args, kwargs = (), _with_weighted_knots(self.subjects, *args, **kwargs)
        transform = kind()
        transform.memorize_chunk(*args, **kwargs)
        transform.memorize_finish()
        return transform


class _Scale:
    """patsy's center() and standardize(), with counts, and without its Python loop over rows."""

    def __init__(self, x: Floats, subjects: Floats | None, rescale: bool) -> None:
        self.count = len(x) if subjects is None else subjects.sum()
        self.mean = np.average(x, axis=0, weights=subjects)
        self.variance = np.average((x - self.mean) ** 2, axis=0, weights=subjects) if rescale else None

    def transform(self, x: Any, center: bool = True, rescale: bool = True, ddof: int = 0) -> Any:
        x = x - (self.mean if center else 0.0)
        if self.variance is None or not rescale:
            return x
        deviation = np.sqrt(self.variance * self.count / (self.count - ddof))
        return x / np.where(deviation > 0, deviation, 1.0)


def _with_weighted_knots(subjects: Floats, *args: Any, **kwargs: Any) -> dict[str, Any]:
    """The arguments of bs(), with knots at the quantiles of the subjects and not of the records."""
    names = ("x", "df", "knots", "degree", "include_intercept", "lower_bound", "upper_bound")
    options = dict(zip(names, args, strict=False)) | kwargs
    if options.get("knots") is not None or options.get("df") is None:
        return options
    inner = options["df"] - options.get("degree", 3) - bool(options.get("include_intercept"))
    if inner > 0:
        x = np.ravel(np.asarray(options["x"], float))
        order = np.argsort(x)
        ends = np.cumsum(subjects[order])
        rank = np.linspace(0, 1, inner + 2)[1:-1] * (ends[-1] - 1)
        below, above = (x[order][np.searchsorted(ends, r, side="right")] for r in (np.floor(rank), np.ceil(rank)))
        options["knots"] = below + (above - below) * (rank % 1)
    return options
