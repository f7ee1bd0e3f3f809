"""The lasso and the elastic net, with cross-validation."""

from cclogit._regularized._fitting import fit_regularized
from cclogit._regularized._results import RegularizedResults

__all__ = ["RegularizedResults", "fit_regularized"]
