"""Summaries, tables and plots, from plain labelled values."""

from cclogit._report._display import Summarised, summary_of
from cclogit._report._forest import forest
from cclogit._report._format import confidence, exp, exponentiated, interval, number, odds, pvalue, ratio_with_limits
from cclogit._report._plots import dose_response_plot, influence_plot, profile_plot
from cclogit._report._tables import Table, facts, tests_table

__all__ = [
    "Summarised",
    "Table",
    "confidence",
    "dose_response_plot",
    "exp",
    "exponentiated",
    "facts",
    "forest",
    "influence_plot",
    "interval",
    "number",
    "odds",
    "profile_plot",
    "pvalue",
    "ratio_with_limits",
    "summary_of",
    "tests_table",
]
