"""The classical analyses of tables. Nothing here uses the regressions' likelihoods, so each checks the other."""

from cclogit.tables._mcnemar import McNemar
from cclogit.tables._stratified import StratifiedMH

__all__ = ["McNemar", "StratifiedMH"]
