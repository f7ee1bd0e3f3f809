"""Before the fit: the size of a study, and the drawing of its controls."""

from cclogit.design._crossover import case_crossover
from cclogit.design._matching import match_controls, sample_risk_sets
from cclogit.design._power import power, relative_efficiency, sample_size

__all__ = ["case_crossover", "match_controls", "power", "relative_efficiency", "sample_risk_sets", "sample_size"]
