"""What is derived from a fit: predictions, tests, effects, influence and the table for a paper."""

from cclogit._measures._attributable import attributable_fraction
from cclogit._measures._effects import describe_held, effect, values_held
from cclogit._measures._hypotheses import Terms, lr_test, score_test, t_test, wald_test
from cclogit._measures._influence import Influence
from cclogit._measures._interaction import InteractionMethod, additive_interaction
from cclogit._measures._names import one_column, variable_behind
from cclogit._measures._predict import Which, predict
from cclogit._measures._publication import publication_table
from cclogit._measures._words import holds_at, is_curve, level_text, slope_labels

__all__ = [
    "Influence",
    "InteractionMethod",
    "Terms",
    "Which",
    "additive_interaction",
    "attributable_fraction",
    "describe_held",
    "effect",
    "holds_at",
    "is_curve",
    "level_text",
    "lr_test",
    "one_column",
    "predict",
    "publication_table",
    "score_test",
    "slope_labels",
    "t_test",
    "values_held",
    "variable_behind",
    "wald_test",
]
