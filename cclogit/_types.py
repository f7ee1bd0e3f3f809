"""Array aliases, and the one value that passes between a likelihood and the solver."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[Any]  # float64, but NumPy's stubs lose that through bincount, solve and much arithmetic
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Evaluation(NamedTuple):
    """A log-likelihood at one point, with its gradient (p,) and its negative Hessian (p, p)."""

    loglike: Any
    score: Floats
    information: Floats
