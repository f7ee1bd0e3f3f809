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
    warn,
)
from cclogit._inference._fit import Fit
from cclogit._inference._problem import describe_omitted
from cclogit._solver import has_collapsed


def cautions(fit: Fit) -> Iterator[tuple[str, type[CclogitWarning]]]:
    if reasons := fit.problem.omitted:
        yield (
            f"Left out, with no information of their own: {describe_omitted(reasons)}. Remove them from the formula. "
            "The effect of a matching variable cannot be estimated, but its interaction with an exposure can.",
            OmittedTermWarning,
        )
    if fit.estimate.is_separated:
        yield _separation(fit), SeparationWarning
    if not fit.estimate.converged:
        yield _convergence(fit)
    if not fit.conditional and fit.sample.sets is not None:
        census = fit.census
        if census.are_sparse:
            yield (
                f"An intercept for each of {census.n_sets:,} small strata biases the odds ratios away from 1; with "
                "pairs it squares them. Use ConditionalLogit."
                + (" Here the penalised likelihood may also have several peaks." if fit.penalty.may_have_peaks else ""),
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
    infinite = ", ".join(f"{name} ({ends[name]:+})" for name in fit.separated)
    message = f"The data are separated, so the estimate is infinite for {infinite}."
    if undetermined := [name for name, value in ends.items() if np.isnan(value)]:
        message += f" That leaves no information on {listing(undetermined)}."
    return (
        f"{message} Wald figures for these are NaN; likelihood-ratio tests, score tests and "
        'conf_int(method="profile") still hold. For finite estimates, use fit(penalty="firth").'
    )


def _convergence(fit: Fit) -> tuple[str, type[CclogitWarning]]:
    if not fit.problem.finds_separation and fit.penalty.unbounded(fit.kept):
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


def warned(fit: Fit) -> Fit:
    for message, category in cautions(fit):
        warn(message, category)
    return fit
