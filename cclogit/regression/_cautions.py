"""What the user must be told about a fit, as a warning and again in the summary."""

from collections.abc import Iterator

import numpy as np

from cclogit._errors import (
    CclogitWarning,
    ConvergenceWarning,
    DataWarning,
    OmittedTermWarning,
    SeparationWarning,
    SparseStrataWarning,
    counted,
    listing,
)
from cclogit._sample._sample import Sample
from cclogit._solver._separation import has_collapsed
from cclogit.regression._fit import Fit
from cclogit.regression._problem import Problem


def omitted(sample: Sample, problem: Problem) -> dict[str, str]:
    """The reason for each coefficient that was left out."""
    design = sample.design
    where = " within sets" if sample.selection.sets is not None else ""
    reasons = {term.name: f"constant{where}: it has one level" for term in design.terms if not term.columns}
    for column, change in sorted(problem.null.items()):
        others = [design.names[i] for i in np.flatnonzero(change) if i not in (column, design.intercept)]
        reasons[design.names[column]] = f"collinear{where} with {', '.join(others)}" if others else f"constant{where}"
    return reasons


def describe_omitted(reasons: dict[str, str]) -> str:
    shown = [f"{name} ({reason})" for name, reason in list(reasons.items())[:12]]
    return "; ".join(shown) + (f"; and {len(reasons) - 12:,} more" if len(reasons) > 12 else "")


def separated(fit: Fit) -> list[str]:
    return [name for name, value in zip(fit.names, fit.params, strict=True) if np.isinf(value)]


def cautions(fit: Fit) -> Iterator[tuple[str, type[CclogitWarning]]]:
    if reasons := omitted(fit.sample, fit.problem):
        yield (
            f"Left out, with no information of their own: {describe_omitted(reasons)}. Remove them from the formula. "
            "The effect of a matching variable cannot be estimated, but its interaction with an exposure can.",
            OmittedTermWarning,
        )
    if fit.estimate.divergence is not None:
        yield _separation(fit), SeparationWarning
    if not fit.estimate.converged:
        yield _convergence(fit)
    if not fit.problem.conditional and fit.sample.selection.sets is not None:
        census = fit.sample.census
        if census.are_sparse:
            yield (
                f"An intercept for each of {census.n_sets:,} small strata biases the odds ratios away from 1; with "
                "pairs it squares them. Use ConditionalLogit."
                + (" Here the penalised likelihood may also have several peaks." if fit.firth else ""),
                SparseStrataWarning,
            )
    if fit.sandwich is not None and fit.sandwich.n_units <= len(fit.kept):
        yield (
            f"Robust errors from {fit.sandwich.n_units} independent units cannot support "
            f"{counted(len(fit.kept), 'coefficient')}; they may be far too small. Use cov_type='nonrobust'.",
            DataWarning,
        )


def _separation(fit: Fit) -> str:
    ends = dict(zip(fit.names, fit.params, strict=True))
    infinite = ", ".join(f"{name} ({ends[name]:+})" for name in separated(fit))
    message = f"The data are separated, so the estimate is infinite for {infinite}."
    if undetermined := [name for name, value in ends.items() if np.isnan(value)]:
        message += f" That leaves no information on {listing(undetermined)}."
    return (
        f"{message} Wald figures for these are NaN; likelihood-ratio tests, score tests and "
        'conf_int(method="profile") still hold. For finite estimates, use fit(penalty="firth").'
    )


def _convergence(fit: Fit) -> tuple[str, type[CclogitWarning]]:
    if fit.problem.study is None and not fit.firth:
        information = fit.problem.likelihood.evaluate(fit.point).information
        if has_collapsed(information, fit.problem.metric, 0):
            row = fit.problem.likelihood.to_params[fit.kept]
            growth = fit.bse**2 / np.diag(row @ np.linalg.solve(fit.problem.metric, row.T))
            suspects = [name for name, ratio in zip(fit.names, growth, strict=True) if not ratio < 1e4]
            return (
                f"The data appear to be separated by {listing(suspects)}. The limiting fit is not worked out for a "
                'Dask frame, so do not use these estimates. Use fit(penalty="firth"), or fit to data.compute().',
                SeparationWarning,
            )
    return (
        f"The fit stopped after {counted(fit.estimate.iterations, 'iteration')} without converging, so do not use "
        "these estimates. Raise maxiter, leave out start_params, or look for extreme values in the terms and offsets.",
        ConvergenceWarning,
    )
