"""What the summary of a regression says."""

from typing import Any

import numpy as np

from cclogit._errors import counted
from cclogit._inference import Fit, cautions
from cclogit._measures import lr_test, score_test, wald_test, wording_of
from cclogit._report import Table, confidence, facts, number, odds, pvalue, summary_of, tests_table


def summary(fit: Fit, alpha: float) -> Any:
    kind = "Conditional" if fit.conditional else "Unconditional"
    title = f"{kind} logistic regression" + (f" with {fit.penalty.name}" if fit.penalty else "")
    tables = [facts(title, _facts(fit)), _coefficients(fit, alpha)]
    if fit.slopes:
        tests = [] if fit.problem.is_sampled else [lr_test(fit, None), score_test(fit, None, None)]
        tests.append(wald_test(fit, None))
        tables.append(tests_table("Tests that all odds ratios are 1", tests))
    warnings = [*fit.sample.cautions, *(message for message, _ in cautions(fit))]
    return summary_of(tables, _notes(fit) + [f"Warning: {message}" for message in warnings])


def _facts(fit: Fit) -> list[tuple[str, str | list[str]]]:
    sample, census, estimate = fit.sample, fit.census, fit.estimate
    request = sample.request
    lines: list[tuple[str, str | list[str]]] = [("Formula", request.formula.text)] if request.formula.text else []
    lines += [("Cases are", sample.case_definition), ("Subjects", census.describe_subjects())]
    if request.formula.strata:
        lines.append(("Sets by", ", ".join(part.name for part in request.formula.strata)))
        lines.append(("Sets (cases:controls)", census.describe_shapes()))
    options = {
        "Offset": " + ".join(part.name for part in request.formula.offsets) or None,
        "Frequency weights": request.weights.get("freq_weights"),
        "Set weights": request.weights.get("set_weights"),
        "Counts of sets": request.weights.get("set_counts"),
        "Sampling weights": request.weights.get("sampling_weights"),
    }
    lines += [(label, str(name)) for label, name in options.items() if name is not None]
    likelihood = "exact conditional" if fit.conditional else "binomial"
    if not fit.conditional and request.formula.strata:
        likelihood += f", with an intercept for each of {counted(census.n_sets, 'stratum', 'strata')}"
    steps = counted(estimate.iterations, "iteration")
    lines.append(("Left out", census.describe_exclusions()))
    if fit.problem.is_sampled:
        lines.append(("Weighted equations", likelihood))
    else:
        lines.append(("Likelihood", likelihood))
        lines.append(("Log-likelihood", f"{fit.llf:.4f} (null {fit.llnull:.4f}); AIC {fit.aic:.3f}"))
    return [
        *lines,
        ("Standard errors", _errors(fit)),
        ("Converged", f"yes, in {steps}" if estimate.converged else f"NO, stopped after {steps}"),
    ]


def _errors(fit: Fit) -> str:
    if fit.sandwich is None:
        return "from the information"
    if fit.sandwich.cluster is not None:
        return f"robust, from {fit.sandwich.n_units:,} clusters of {fit.sandwich.cluster}"
    by_set = fit.sample.formula.strata and (fit.conditional or not fit.problem.is_sampled)
    return f"robust, from {counted(fit.sandwich.n_units, 'set' if by_set else 'subject')}"


def _coefficients(fit: Fit, alpha: float) -> Table:
    limits, pvalues = fit.limits_to_show(alpha), fit.pvalues(fit.interval_kind(None))
    rows = []
    for place, (column, name) in enumerate(zip(fit.kept, fit.names, strict=True)):
        ratios = [odds(value) for value in (fit.params[place], *limits[place])] if column in fit.slopes else [""] * 3
        rows.append([name, *ratios, pvalue(pvalues[place]), number(fit.params[place]), number(fit.bse[place])])
    level = confidence(alpha)
    return Table("", ["", "Odds ratio", f"Lower {level}", f"Upper {level}", "p", "Coef.", "Std. err."], rows)


def _notes(fit: Fit) -> list[str]:
    design = fit.design
    if fit.interval_kind(None) == "profile":
        notes = ["Limits and p-values come from the penalised profile likelihood."]
    elif np.isfinite(fit.params).all() or fit.problem.is_sampled:
        notes = ["Limits and p-values are Wald's."]
    else:
        notes = ["Limits and p-values are Wald's; where an estimate is not finite, the limits are the profile's."]
    references = [
        f"{factor.expression.name} = {factor.levels[design.reference_level(i)]}"
        for i, factor in enumerate(design.factors)
        if factor.levels not in (None, (False, True))
        and any(f"{factor.expression.name}[T." in name for name in fit.names)
    ]
    if references:
        notes.append(f"Reference levels: {'; '.join(references)}.")
    wording = wording_of(fit)
    places = {term.name: where for term in design.terms if term.columns and (where := wording.holds_at([term]))}
    if places:
        told = "; ".join(f"{name} at {where}" for name, where in list(places.items())[:8])
        notes.append(f"Beside an interaction, a term's odds ratio holds at one value of the others: {told}.")
    if fit.sample.weights is not None and fit.sandwich is None:
        notes.append("The errors and tests take a set's weight as so many identical sets; the counts above do not.")
    if fit.sample.sets is None and design.intercept is None:
        notes.append("The model has no intercept, so exp(coefficient) may be an odds rather than an odds ratio.")
    return [*notes, *fit.sample.learnt]
