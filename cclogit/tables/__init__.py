"""The two classical models of tables, and their results."""

from cclogit.tables._mcnemar import McNemar
from cclogit.tables._stratified import StratifiedMH

__all__ = ["McNemar", "StratifiedMH"]
