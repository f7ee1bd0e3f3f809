"""Opening saved results."""

from typing import IO, Any

from cclogit._archive import unpack
from cclogit._exact import ExactResults
from cclogit._files import PathLike
from cclogit._mixed import MixedResults
from cclogit._regularized import RegularizedResults
from cclogit._report import ResultTable
from cclogit.analysis import _Comparison, _CrossCheck, _Pooled
from cclogit.regression import ConditionalLogit, UnconditionalLogit
from cclogit.tables import StratifiedMH


def load(path: PathLike | IO[bytes]) -> Any:
    """Open a result written by its ``save()``.

    A saved result holds formulas, which run as code, so open only files that you trust.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import cclogit
    >>> fit = cclogit.McNemar.from_counts(both=27, case_only=29, control_only=3, neither=4).fit()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder, "pairs.cclogit"))
    ...     cclogit.load(pathlib.Path(folder, "pairs.cclogit")).nobs
    126
    """
    return unpack(path, _restore)


load.__module__ = "cclogit"  # pickles refer to this function, and must do so by its public name


def _restore(record: dict[str, Any]) -> Any:
    match record["kind"]:
        case "conditional logit":
            return ConditionalLogit._restore(record)
        case "unconditional logit":
            return UnconditionalLogit._restore(record)
        case "stratified" | "mcnemar":
            return StratifiedMH._restore(record)
        case "exact":
            return ExactResults._restore(record)
        case "regularized":
            return RegularizedResults._restore(record)
        case "mixed":
            return MixedResults._restore(record)
        case "table":
            return ResultTable._of(**record["parts"])
        case "pooled":
            return _Pooled._restore(record)
        case "comparison":
            return _Comparison({method: _restore(part) for method, part in record["results"].items()})
        case "cross-check":
            return _CrossCheck(record["formula"], record["identities"])
    raise ValueError(f"it holds an unknown kind of result, {record['kind']!r}")
