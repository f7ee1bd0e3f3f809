"""Published case-control studies, with their credits.

Examples
--------
>>> from cclogit import datasets
>>> datasets.load("la_endometrial").shape
(315, 12)
"""

from cclogit.datasets._studies import describe, load, names

__all__ = ["describe", "load", "names"]
