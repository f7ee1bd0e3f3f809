"""Many exposures, each added in turn to one base model."""

import time
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cclogit._data import TIMES, Kind, Labels, Source, refuse_numbers_as_text, to_labels, to_numbers
from cclogit._errors import CclogitError, CclogitWarning, DataError, DataWarning, listing, warn
from cclogit._inference import Fit, InMemory, PenaltyName, cautions, choose_penalty
from cclogit._measures import level_text
from cclogit._options import check_choice, check_flag
from cclogit._report import exp
from cclogit._sample import Options, request_from_formula
from cclogit._types import Floats
from cclogit.analysis._scan_fits import Row, Test, fit_exposures
from cclogit.regression import ConditionalLogit, UnconditionalLogit

_VALUES_A_TASK = 2**20
_MOST_A_TASK = 128
_TASKS_IN_FLIGHT = 64
_QUIET_SECONDS = 3


def scan(
    formula: str,
    data: Any,
    exposures: Iterable[Hashable],
    *,
    model: type = ConditionalLogit,
    test: Test = "wald",
    penalty: PenaltyName | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    set_counts: Any = None,
) -> pd.DataFrame:
    """Add each exposure in turn to a formula, and report its odds ratio.

    Parameters
    ----------
    formula : str
        The base model; ``"case ~ strata(set)"`` is allowed.
    data : DataFrame
    exposures : column names
        Numbers, or two labels (the second against the first). One with missing values gets its own rows and sets.
    model : ConditionalLogit or UnconditionalLogit
    test : {"wald", "lr", "score"}
        The test behind ``pvalue``. A separated exposure has no Wald test, and gets the likelihood ratio's.
    penalty : {None, "firth"}
        With ``test="lr"``, the limits and p-values are those of the penalised profile; otherwise limits are Wald's.
    executor : concurrent.futures.Executor, optional
        Runs batches of exposures in parallel; Dask's ``client.get_executor()`` serves.
    progress : bool, optional
        Show a progress bar. By default one appears after a few seconds, if tqdm is installed.
    set_counts : column name or array, optional
        As in `ConditionalLogit.from_formula`.

    Returns
    -------
    DataFrame
        One row an exposure: ``coef``, ``se``, ``odds_ratio``, 95% limits ``lower`` and ``upper``, ``pvalue``,
        Benjamini and Hochberg's ``qvalue``, ``nobs``, ``status`` ("ok", "separated", "not estimable" or
        "not converged") and ``level``, which says what is compared with what.

    Examples
    --------
    >>> from cclogit import datasets, scan
    >>> table = scan("case ~ estrogen + strata(set)", datasets.load("la_endometrial"), ["gall", "obese"])
    >>> table[["odds_ratio", "nobs", "status"]].round(2)
              odds_ratio  nobs status
    exposure
    gall            3.58   315     ok
    obese           1.48   250     ok
    """
    if model not in (ConditionalLogit, UnconditionalLogit):
        raise CclogitError(f"model must be the class ConditionalLogit or UnconditionalLogit, not {model!r}.")
    check_choice("test", test, Test)
    chosen = choose_penalty(penalty)
    check_flag("progress", progress or False)
    if executor is not None and not hasattr(executor, "submit"):
        raise CclogitError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    if chosen and test == "wald":
        warn(
            "Under a penalty, Wald's test and limits are poor for the sparse exposures that need it, and differ from "
            "those of a single fit. Pass test='lr'.",
            CclogitWarning,
        )
    request = request_from_formula(formula, data, Options.of(locals()))
    source, names = request.source, _names(exposures, request.source)
    request.refuse_cluster("scan")
    request = replace(request, formula=request.formula.sparing(names))
    problem = InMemory.from_request(request, model is ConditionalLogit)
    base = Fit.of(
        replace(problem, sample=replace(problem.sample, request=replace(request, source=source.detached()))), chosen
    )
    for message, category in cautions(base):
        warn(f"In the base model: {message}", category)
    task = partial(fit_exposures, base, test)

    faults: dict[Hashable, str] = {}
    levels: dict[Hashable, str] = {}
    size = int(np.clip(_VALUES_A_TASK // len(source), 1, _MOST_A_TASK))
    batches = (
        np.array([_read(source, name, faults, levels) for name in names[i : i + size]])
        for i in range(0, len(names), size)
    )
    parts = map(task, batches) if executor is None else _in_parallel(executor, task, batches)
    rows = [row for part in _with_progress(parts, len(names), progress) for row in part]
    if faults:
        warn(f"Not estimable: {listing(faults)}. For the first: {next(iter(faults.values()))}", DataWarning)
    return _table(names, rows).assign(level=[levels.get(name, "") for name in names])


def _names(exposures: Any, source: Source) -> list[Hashable]:
    if isinstance(exposures, pd.DataFrame) or not np.iterable(exposures):
        raise CclogitError("exposures must be a list of column names of the data.")
    names = [exposures] if isinstance(exposures, str) else list(exposures)
    if not names:
        raise CclogitError("exposures is empty. Name one column or more.")
    for name in names:
        if not isinstance(name, Hashable) or name not in source:
            raise source.absent(name)
    return names


def _read(source: Source, name: Hashable, faults: dict[Hashable, str], levels: dict[Hashable, str]) -> Floats:
    """An exposure as numbers, NaN where it is missing; all NaN, with an entry in `faults`, if it is unusable.

    `levels` gains what its odds ratio compares.
    """
    numbers = np.full(len(source), np.nan)
    try:
        column = source.peek(name)
        known: Any = slice(None) if column.missing is None else ~column.missing
        values = column.present
        level = "True vs False" if column.kind == Kind.TRUTH else "per unit"
        if column.infinite or column.kind in TIMES:
            raise DataError("it holds dates or infinite values. Convert them to finite numbers.")
        if isinstance(values, Labels) and column.kind == Kind.NUMBER:
            values = to_numbers(values, repr(name))
        elif isinstance(values, Labels):
            labels = to_labels(values)
            if len(labels.levels) > 1:
                refuse_numbers_as_text(labels, str(name))
            if len(labels.levels) > 2:
                raise DataError(f"it has the labels {listing(labels.levels)}. Recode it to numbers or two labels.")
            values, level = labels.codes, " vs ".join(map(level_text, labels.levels[::-1]))
        numbers[known] = values
        is_binary = level == "per unit" and len(values) and ((values == 0) | (values == 1)).all()
        levels[name] = "1 vs 0" if is_binary else level
    except DataError as error:
        faults[name] = str(error)
    return numbers


def _in_parallel(executor: Executor, task: Any, batches: Iterable[Floats]) -> Iterator[list[Row]]:
    """Results in order. Only so many batches are held at once."""
    pending: deque[Any] = deque()
    try:
        for batch in batches:
            pending.append(executor.submit(task, batch))
            if len(pending) >= _TASKS_IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _with_progress(parts: Iterable[list[Row]], total: int, progress: bool | None) -> Iterator[list[Row]]:
    began, done = time.monotonic(), 0
    bar = _bar(total, 0, required=True) if progress else None
    for part in parts:
        yield part
        done += len(part)
        if bar is not None:
            bar.update(len(part))
        elif progress is None and time.monotonic() - began > _QUIET_SECONDS:
            bar, progress = _bar(total, done, required=False), False
    if bar is not None:
        bar.close()


def _bar(total: int, done: int, *, required: bool) -> Any:
    try:
        from tqdm import tqdm
    except ImportError:
        if required:
            raise ImportError("progress=True needs tqdm. Install it with: pip install tqdm") from None
        return None
    return tqdm(total=total, initial=done, unit="exposure")


def _table(names: list[Hashable], rows: list[Row]) -> pd.DataFrame:
    from statsmodels.stats.multitest import multipletests

    table = pd.DataFrame(rows, pd.Index(names, name="exposure", tupleize_cols=False))
    tested, qvalue = table["pvalue"].notna().to_numpy(), np.full(len(names), np.nan)
    if tested.any():
        qvalue[tested] = multipletests(table["pvalue"][tested], method="fdr_bh")[1]
    table = table.assign(
        odds_ratio=exp(table["coef"]), lower=exp(table["lower"]), upper=exp(table["upper"]), qvalue=qvalue
    )
    return table[["coef", "se", "odds_ratio", "lower", "upper", "pvalue", "qvalue", "nobs", "status"]]
