"""A Dask frame gives the in-memory fit, on a real cluster on loopback."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from cclogit import CclogitError, ConditionalLogit, DataError, FormulaError, SeparationWarning, UnconditionalLogit, scan
from cclogit._inference import _partitioned
from tests.helpers import MIXED, PAIRED, close, matched, pairs, quiet, ratio

FORMULA = "case ~ bs(x, df=4) + center(o) * z + g + band + strata(set)"


@pytest.fixture(scope="module")
def data():
    """Shuffled, so that sets span partitions. The reference level of g is in one set only."""
    frame = matched(1, MIXED, 40).assign(
        family=lambda d: d["set"] // 3, band=lambda d: d["set"] % 2, w=lambda d: 1 + d["set"] % 3
    )
    frame.loc[frame[frame["set"] == 5].groupby("case").head(1).index, "g"] = "A0"
    frame["x"] = frame["x"].mask(frame.index % 37 == 36)
    return frame.assign(set=[f"{' ' * (i % 2)}s{label}" for i, label in enumerate(frame["set"])])


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as made:
        yield made


def both(formula, frame, **options):
    return [
        ConditionalLogit.from_formula(formula, one, **options) for one in (dd.from_pandas(frame, npartitions=4), frame)
    ]


def assert_same(remote, local):
    assert list(remote.params.index) == list(local.params.index)
    for name in ("params", "bse", "llf", "llnull", "nobs", "n_sets", "exclusions"):
        close(getattr(remote, name), getattr(local, name), 1e-8)


def test_the_fit_equals_the_one_in_memory(client, data, monkeypatch):
    monkeypatch.setattr(dd.DataFrame, "compute", None)
    with quiet():
        models = both(FORMULA, data, set_weights="w")
        remote, local = (model.fit() for model in models)
        assert_same(*(model.fit(cov_type="cluster", cluster="family") for model in models))
    assert_same(remote, local)
    assert remote.omitted == local.omitted == {"band": "constant within sets"}
    assert str(remote.summary()) == str(local.summary())
    close(
        [remote.lr_test("g").statistic, remote.score_test("z").statistic],
        [local.lr_test("g").statistic, local.score_test("z").statistic],
        1e-8,
    )
    close(remote.predict(data, which="linear"), local.predict(data, which="linear"), 1e-7)
    assert len(remote._fit.sample.exog) < len(data) / 10


def test_scan_runs_on_the_same_cluster(client, data):
    arguments = "case ~ center(o) + strata(set)", data, ["x", "z"]
    pd.testing.assert_frame_equal(scan(*arguments, executor=client.get_executor()), scan(*arguments))


def test_a_worker_stopped_during_the_fit_changes_nothing(client, data, monkeypatch):
    sound, calls = _partitioned._Remote.evaluate, []

    def stopping(remote, point):
        calls.append(point)
        if len(calls) == 3:
            holding = {worker: keys for worker, keys in client.has_what().items() if keys}
            client.restart_workers([max(holding, key=lambda worker: len(holding[worker]))])
        return sound(remote, point)

    monkeypatch.setattr(_partitioned._Remote, "evaluate", stopping)
    assert_same(*(model.fit() for model in both("case ~ x + g + strata(set)", data)))
    assert len(calls) > 3


class TestWithoutACluster:
    @pytest.fixture(autouse=True)
    def _on_dasks_default_threads(self):
        with dask.config.set(scheduler="threads"):
            yield

    def test_profile_limits_robust_errors_and_firth(self, data):
        models = both(
            "case ~ x + offset(o) + strata(set)", data.assign(keep=data["z"] + data["case"] > 0), subset="keep"
        )
        close(*(model.fit().conf_int(method="profile") for model in models), 1e-8)
        assert_same(*(model.fit(cov_type="robust") for model in models))
        assert_same(*(model.fit(penalty="firth") for model in models))

    def test_empty_partitions_counts_and_ordered_categories(self, ille):
        assert_same(
            *(
                model.fit()
                for model in both("cbind(cases, controls) ~ alcohol + strata(age)", ille[ille["age"] > "55-64"])
            )
        )

    def test_what_needs_the_rows_says_so(self, tmp_path):
        fit = both(PAIRED, pairs())[0].fit()
        calls = [
            fit.predict,
            fit.get_influence,
            fit.publication_table,
            lambda: fit.save(tmp_path / "fit"),
            lambda: fit.score_test(add="set"),
        ]
        for call in calls:
            with pytest.raises(CclogitError, match="Dask"):
                call()

    def test_separation_is_never_passed_as_converged(self):
        with pytest.warns(SeparationWarning, match="'x'"):
            assert not both(PAIRED, pairs(1, 9, 0, 1))[0].fit().converged

    def test_what_partitions_would_get_wrong_is_refused(self, data):
        frame = dd.from_pandas(data, npartitions=3)
        with pytest.raises(FormulaError, match="whole column"):
            ConditionalLogit.from_formula("case ~ I(o / o.std()) + strata(set)", frame).fit()
        with pytest.raises(CclogitError, match="must name a column"):
            ConditionalLogit.from_formula(PAIRED, frame, offset=np.zeros(len(data)))
        with pytest.raises(DataError, match="compute"):
            UnconditionalLogit.from_formula(PAIRED, frame)
        for term in ("I(o > o.mean())", "I(z * (o > o.median()))", "I(o.rank() > 100)"):
            with pytest.raises(FormulaError, match=r"whole column.*mean\(x\)"):
                ConditionalLogit.from_formula(f"case ~ {term} + strata(set)", frame)

    def test_rs_functions_learn_from_all_partitions(self, data):
        frame = data.assign(keep=data["family"] % 4 > 0).rename(columns={"o": " o"})
        terms = "ns(x, 2) + I(o > median(o)) + as.numeric(factor(g)) + ifelse(is.na(x), 0, z) + cluster(family)"
        remote, local = (model.fit() for model in both(f"case ~ {terms} + strata(set)", frame, subset="keep"))
        assert_same(remote, local)
        assert str(remote.summary()) == str(local.summary())

    def test_an_empty_list_is_not_a_column(self):
        nothing = []  # noqa: F841
        frame = dd.from_pandas(pairs(), npartitions=2)
        close(ratio(ConditionalLogit.from_formula("case ~ I(x | x.isin(nothing)) + strata(set)", frame).fit()), 3)

    def test_a_set_stays_whole_when_partitions_type_its_label_differently(self):
        cases, controls = pairs()[::2], pairs()[1::2]
        parts = [cases.astype({"set": object}), controls.assign(set=controls["set"].map(str).astype(object))]
        with dask.config.set({"dataframe.convert-string": False}):
            frame = dd.from_delayed([dask.delayed(part) for part in parts * 2], meta=parts[0][:0], verify_meta=False)
            assert_same(
                *(ConditionalLogit.from_formula(PAIRED, one).fit() for one in (frame, pd.concat([pairs()] * 2)))
            )
