"""Saved results open whole: in this process, in a new one, and from every released format."""

import copy
import datetime
import json
import os
import pickle
import pickletools
import subprocess
import sys
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cclogit
from cclogit import ConditionalLogit, DataError, FormulaError, _archive
from tests.helpers import MIXED, PAIRED, clogit, close, matched, pairs
from tests.saved import studies

SAVED = Path(__file__).parent / "saved"
RESULTS = studies.results()


def assert_figures(result, expected):
    found = studies.figures(result)
    for name, values in expected.items():
        close(found[name], values, 1e-7, 1e-12)


@pytest.mark.parametrize("name", RESULTS)
def test_a_file_and_a_pickle_give_the_same_results(name, tmp_path):
    result = RESULTS[name]
    result.save(tmp_path / "first")
    cclogit.load(tmp_path / "first").save(str(tmp_path / "second"))
    for loaded in (cclogit.load(str(tmp_path / "second")), pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert type(loaded) is type(result)
        assert str(loaded.summary()) == str(result.summary())
        assert_figures(loaded, studies.figures(result))


@pytest.mark.parametrize("version", range(1, _archive.FORMAT_VERSION + 1))
def test_files_of_every_released_format_open_whole(version):
    folder = SAVED / f"version_{version}"
    stored = json.loads((folder / "figures.json").read_text())
    for name, expected in stored.items():
        loaded = cclogit.load(folder / f"{name}.cclogit")
        assert_figures(loaded, expected)
        assert "Formula" in str(loaded.summary()) or name in ("mcnemar", "table")
    assert_figures(pickle.loads((folder / "clustered.pickle").read_bytes()), stored["clustered"])


def test_a_pickle_names_nothing_private():
    names = [
        argument
        for _, argument, _ in pickletools.genops(pickle.dumps(RESULTS["comparison"]))
        if isinstance(argument, str)
    ]
    assert names == ["cclogit", "load", "_io", "BytesIO"]


def test_only_the_columns_that_were_used_are_saved(tmp_path):
    clogit(PAIRED, pairs().assign(surname="Confidential")).save(tmp_path / "fit")
    with zipfile.ZipFile(tmp_path / "fit") as archive:
        assert not any(b"Confidential" in archive.read(name) for name in archive.namelist())
    with pytest.raises(FormulaError, match="only the columns that it used"):
        cclogit.load(tmp_path / "fit").score_test(add="surname")


def test_in_a_new_process_a_lost_function_stops_only_prediction_on_new_data(tmp_path):
    def tripled(values):
        return 3 * values

    fit = ConditionalLogit.from_formula("case ~ tripled(x) + strata(set)", pairs()).fit()
    fit.save(tmp_path / "fit")
    script = """
import sys, cclogit, pandas as pd
fit, new = cclogit.load(sys.argv[1]), pd.DataFrame({"set": 0, "x": [1, 0]})
print(fit.summary(), fit.conf_int(method="profile"), fit.predict().tolist(), fit.publication_table(), sep="\\n")
try:
    fit.predict(new)
except cclogit.FormulaError as error:
    print(error)
tripled = lambda values: 3 * values
print(fit.predict(new).round(8).tolist())
"""
    output = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "fit"], capture_output=True, text=True, check=True
    ).stdout
    assert str(fit.summary()) in output
    assert str(fit.conf_int(method="profile")) in output
    assert "uses 'tripled', which does not exist" in output
    assert output.endswith("[0.75, 0.25]\n")


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2020", periods=20, tz="Europe/Paris"),
        pd.date_range("2020", periods=20),
        pd.period_range("2020", periods=20, freq="M"),
        pd.to_timedelta(range(20), "D"),
        pd.MultiIndex.from_product([range(10), ["a", "b"]], names=["pair", None]),
        pd.CategoricalIndex(list("ab") * 10, name="kind"),
        pd.interval_range(0, 20),
        pd.Index([1, None] * 10, dtype="Int64"),
        pd.Index([datetime.date(2020, 1, 1), "a", 2.5, (1, 2)] * 5, tupleize_cols=False),
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_any_index_survives(labels):
    fit = clogit(PAIRED, pairs().set_axis(labels))
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit)).predict(), fit.predict(), check_freq=False)


def test_fits_from_arrays_survive():
    data = pairs()
    fit = ConditionalLogit(data["case"].to_numpy(), data[["x"]].to_numpy(), groups=data["set"].to_numpy()).fit()
    close(pickle.loads(pickle.dumps(fit)).predict(np.array([[2.0]]), which="odds_ratio"), 9)


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "fit"
    RESULTS["mcnemar"].save(path)
    before = path.read_bytes()

    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        RESULTS["firth"].save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_damage_anywhere_is_a_clear_error_or_harmless(tmp_path):
    path = tmp_path / "fit"
    fit = clogit(PAIRED, pairs())
    fit.save(path)
    whole, refused = path.read_bytes(), 0
    for place in range(0, len(whole), 23):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        try:
            assert cclogit.load(path).predict().equals(fit.predict())
        except DataError:
            refused += 1
    assert refused > 50
    for content in (b"", whole[: len(whole) // 2], b"set,case\n"):
        path.write_bytes(content)
        with pytest.raises(DataError, match="damaged"):
            cclogit.load(path)


def test_a_newer_file_asks_for_an_upgrade(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_archive, "FORMAT_VERSION", 99)
        RESULTS["mcnemar"].save(tmp_path / "fit")
    with pytest.raises(DataError, match=r"version 99.*Upgrade"):
        cclogit.load(tmp_path / "fit")


@pytest.mark.parametrize(
    ("kind", "label"),
    [
        (pa.decimal128(10, 0), Decimal(7)),
        (pa.binary(), b"\xff"),
        (pa.binary(2), b"ab"),
        (pa.time64("us"), datetime.time(1)),
    ],
    ids=str,
)
def test_an_arrow_index_opens_with_its_labels(kind, label):
    fit = clogit(PAIRED, pairs().set_axis(pd.Index(pd.array([label] * 20, pd.ArrowDtype(kind)))))
    assert pickle.loads(pickle.dumps(fit)).predict().index.tolist() == [label] * 20


def test_a_failed_call_and_other_threads_leave_a_loaded_result_whole():
    def doubled(values):
        return 2 * values

    data, kept = matched(1, MIXED, 250), doubled
    fit = ConditionalLogit.from_formula(
        "case ~ I(center(x) + doubled(center(o))) + bs(o, df=4) + strata(set)", data
    ).fit()
    loaded, expected = pickle.loads(pickle.dumps(fit)), fit.predict(data[:9], which="linear")
    doubled = None
    with pytest.raises(FormulaError):
        loaded.predict(data[:9])
    doubled = kept
    close(loaded.predict(data[:9], which="linear"), expected, 1e-12)

    fit = clogit("case ~ center(x) + bs(o, df=4) + C(center(z) > 0) + strata(set)", data)
    loaded = pickle.loads(pickle.dumps(fit))
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: loaded.predict(data[:9], which="linear"), range(8)):
            close(found, fit.predict(data[:9], which="linear"), 1e-12)


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root can give a file to any group")
def test_saving_over_a_file_keeps_who_may_read_it(tmp_path):
    (path := tmp_path / "fit").touch(0o640)
    os.chown(path, 12, 34)
    RESULTS["mcnemar"].save(path)
    assert (path.stat().st_uid, path.stat().st_gid, path.stat().st_mode & 0o777) == (12, 34, 0o640)


def test_a_wrong_file_is_not_read_whole(tmp_path):
    with (path := tmp_path / "video").open("wb") as file:
        file.truncate(200_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="not a result"):
            cclogit.load(path)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_a_spline_that_format_1_centred_over_its_records_still_predicts():
    """The odds ratios are those that the release gave."""
    loaded = cclogit.load(SAVED / "version_1" / "centred.cclogit")
    for result in (loaded, pickle.loads(pickle.dumps(loaded))):
        close(result.effect("years", [50, 70], reference=30)["odds_ratio"], [47.04, 119.87], 2e-4)
