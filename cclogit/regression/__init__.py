"""The two regression models and their results."""

from cclogit.regression._mixed_model import MixedLogit
from cclogit.regression._models import ConditionalLogit, UnconditionalLogit

__all__ = ["ConditionalLogit", "MixedLogit", "UnconditionalLogit"]
