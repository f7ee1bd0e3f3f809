"""A fit as plain data, and back."""

from typing import Any

from cclogit._sample._record import record_sample, restore_sample
from cclogit.regression._estimate import Divergence, Estimate
from cclogit.regression._fit import Fit, Sandwich
from cclogit.regression._fitting import InMemory


def record_fit(fit: Fit) -> dict[str, Any]:
    fit.rows("Saving")
    estimate, divergence, sandwich = fit.estimate, fit.estimate.divergence, fit.sandwich
    return {
        "kind": "conditional logit" if fit.problem.conditional else "unconditional logit",
        "sample": record_sample(fit.sample),
        "kept": fit.kept,
        "firth": fit.firth,
        "coefficients": estimate.coefficients,
        "covariance_root": estimate.root,
        "loglike": estimate.loglike,
        "converged": estimate.converged,
        "iterations": estimate.iterations,
        "divergence": divergence
        and {
            "direction": divergence.direction,
            "undecided": divergence.undecided,
            "null": divergence.null,
            "rises": divergence.rises,
            "falls": divergence.falls,
        },
        "sandwich": sandwich
        and {"covariance_root": sandwich.root, "n_units": sandwich.n_units, "cluster": sandwich.cluster},
    }


def restore_fit(record: dict[str, Any]) -> tuple[InMemory, Fit]:
    prepared = InMemory(restore_sample(record["sample"]), record["kind"] == "conditional logit")
    divergence, sandwich = record["divergence"], record["sandwich"]
    estimate = Estimate(
        record["coefficients"],
        record["covariance_root"],
        record["loglike"],
        record["converged"],
        record["iterations"],
        divergence
        and Divergence(
            divergence["direction"],
            divergence["undecided"],
            divergence["null"],
            divergence["rises"],
            divergence["falls"],
        ),
    )
    sandwich = sandwich and Sandwich(sandwich["covariance_root"], sandwich["n_units"], sandwich["cluster"])
    if prepared.problem.kept != record["kept"]:
        raise ValueError("its design no longer has the rank that it had when it was fitted")
    return prepared, Fit(prepared.sample, prepared.problem, estimate, record["firth"], sandwich)
