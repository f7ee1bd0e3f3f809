"""What the summary of any regression says of its study and its terms."""

from collections.abc import Sequence

from cclogit._inference import Fit
from cclogit._measures._words import Wording
from cclogit._report import Table, confidence, number, odds, pvalue
from cclogit._sample import Sample

Facts = list[tuple[str, str | list[str]]]


def study_facts(sample: Sample) -> Facts:
    request, census = sample.request, sample.census
    lines: Facts = [("Formula", request.formula.text)] if request.formula.text else []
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
    return [*lines, ("Left out", census.describe_exclusions())]


def coefficient_table(fit: Fit, alpha: float) -> Table:
    limits, pvalues = fit.limits_to_show(alpha), fit.pvalues(fit.interval_kind(None))
    rows = []
    for place, (column, name) in enumerate(zip(fit.kept, fit.names, strict=True)):
        ratios = [odds(value) for value in (fit.params[place], *limits[place])] if column in fit.slopes else [""] * 3
        rows.append([name, *ratios, pvalue(pvalues[place]), number(fit.params[place]), number(fit.bse[place])])
    level = confidence(alpha)
    return Table("", ["", "Odds ratio", f"Lower {level}", f"Upper {level}", "p", "Coef.", "Std. err."], rows)


def notes_on_terms(sample: Sample, kept: Sequence[int]) -> list[str]:
    design, notes = sample.design, []
    references = [
        f"{factor.expression.name} = {factor.levels[design.reference_level(i)]}"
        for i, factor in enumerate(design.factors)
        if factor.levels not in (None, (False, True))
        and any(f"{factor.expression.name}[T." in design.names[column] for column in kept)
    ]
    if references:
        notes.append(f"Reference levels: {'; '.join(references)}.")
    wording = Wording(sample, None, kept)
    places = {term.name: where for term in design.terms if term.columns and (where := wording.holds_at([term]))}
    if places:
        told = "; ".join(f"{name} at {where}" for name, where in list(places.items())[:8])
        notes.append(f"Beside an interaction, a term's odds ratio holds at one value of the others: {told}.")
    if sample.sets is None and design.intercept is None:
        notes.append("The model has no intercept, so exp(coefficient) may be an odds rather than an odds ratio.")
    return [*notes, *sample.learnt]
