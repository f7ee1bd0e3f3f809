"""A tabular analysis as plain data, and back. The figures are computed again from the counts."""

from typing import Any

from cclogit._sample._exposure import Exposure
from cclogit._sample._record import record_census, record_source, restore_census, restore_source
from cclogit.tables._counts import Tables
from cclogit.tables._fit import TableFit
from cclogit.tables._study import Origin, TableStudy


def record_fit(fit: TableFit) -> dict[str, Any]:
    study, exposure, origin = fit.study, fit.study.exposure, fit.study.origin
    return {
        "kind": "mcnemar" if fit.paired else "stratified",
        "method": fit.method,
        "variance": fit.variance,
        "tables": [study.everything.cases, study.everything.controls, study.everything.repeats],
        "exposure": [
            exposure.name,
            exposure.levels,
            exposure.reference,
            exposure.numeric,
            exposure.remark,
            exposure.ordered,
        ],
        "learnt": exposure.learnt,
        "cautions": exposure.cautions,
        "census": record_census(study.census),
        "formula": study.formula,
        "case_definition": study.case_definition,
        "origin": origin and {"source": record_source(origin.source), "rows": origin.rows, "strata": origin.strata},
        "labels": study.labels,
    }


def restore_fit(record: dict[str, Any]) -> TableFit:
    (cases, controls, repeats), origin = record["tables"], record["origin"]
    name, levels, reference, numeric, remark, ordered = record["exposure"]
    study = TableStudy(
        Tables(cases, controls, repeats),
        Exposure(
            name, levels, reference, numeric, remark, ordered, record.get("learnt", ()), record.get("cautions", ())
        ),
        restore_census(record["census"]),
        record["formula"],
        record["case_definition"],
        origin and Origin(restore_source(origin["source"]), origin["rows"], origin["strata"]),
        record["labels"],
    )
    return TableFit(study, record["method"], record["variance"], record["kind"] == "mcnemar")
