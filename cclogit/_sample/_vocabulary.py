"""The functions that every formula may call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import patsy.builtins


@dataclass(frozen=True)
class Categories:
    """Values that the formula declares to be a factor."""

    values: Any
    contrast: Any = None
    levels: Sequence[Any] | None = None
    reference: Any = None


def C(data: Any, contrast: Any = None, levels: Sequence[Any] | None = None) -> Categories:
    inner = data if isinstance(data, Categories) else Categories(data)
    return replace(
        inner,
        contrast=inner.contrast if contrast is None else contrast,
        levels=inner.levels if levels is None else list(dict.fromkeys(levels)),
    )


def factor(x: Any, levels: Sequence[Any] | None = None) -> Categories:
    return C(x, levels=levels)


def relevel(x: Any, ref: Any) -> Categories:
    return replace(C(x), reference=ref)


def _on_numbers(function: np.ufunc) -> Any:
    # NumPy would take the logarithm of a boolean in half precision.
    return lambda x: function(x * 1.0)


def log(x: Any, base: float | None = None) -> Any:
    return np.log(x * 1.0) if base is None else np.log(x * 1.0) / np.log(base)


VOCABULARY: dict[str, Any] = {
    **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__ if name != "Q"},
    **{name: _on_numbers(getattr(np, name)) for name in ("exp", "sqrt", "log2", "log10", "log1p")},
    "log": log,
    "C": C,
    "factor": factor,
    "relevel": relevel,
    "np": np,
    "TRUE": True,
    "FALSE": False,
}

ROWWISE = {"C", "I", "Treatment", "abs", "exp", "factor", "log", "log10", "log1p", "log2", "relevel", "sqrt"}
