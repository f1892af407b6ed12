"""A saved result comes back whole, in any process; a file that is not one gets a clear error."""

import copy
import datetime
import enum
import os
import pickle
import pickletools
import subprocess
import sys
import uuid
import zipfile
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import CLASSES, fit, lm, ragged
from matplotlib.figure import Figure

import panelcoint_sm as pc
from panelcoint_sm.storage.stored import Stored
from panelcoint_sm.unitroot.base import UnitRootProcedure, UnitRootTest


def assert_same(value, expected):
    """Every public attribute that holds data, with its types and labels."""
    assert type(value) is type(expected)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(value, expected, check_exact=True)
    elif isinstance(expected, pd.Series):
        pd.testing.assert_series_equal(value, expected, check_exact=True)
    elif isinstance(expected, pd.Index):
        pd.testing.assert_index_equal(value, expected, exact=True)
    elif isinstance(expected, dict):
        assert list(value) == list(expected)
        for key in expected:
            assert_same(value[key], expected[key])
    elif isinstance(expected, Stored):
        for name in dir(expected):
            is_public = not name.startswith("_") and name not in ("panel", "pooled_regression")
            if is_public and not callable(getattr(expected, name)):
                assert_same(getattr(value, name), getattr(expected, name))
        if hasattr(expected, "summary"):
            assert value.summary().as_html() == expected.summary().as_html()
    else:
        assert value == expected


def reloaded(value, tmp_path):
    value.save(tmp_path / "saved.pcsm")
    return pc.load(tmp_path / "saved.pcsm")


def fitted(cls, data):
    model = cls("y" if cls.one_variable else "y ~ x", ragged(data, most=3))
    return model.fit(reps=19, n_jobs=1)


@pytest.mark.parametrize("cls", CLASSES)
def test_every_result_comes_back_and_its_model_refits(cls, data, tmp_path):
    result = fitted(cls, data)
    loaded = reloaded(result, tmp_path)
    assert_same(loaded, result)
    assert_same(pickle.loads(pickle.dumps(result)), result)
    assert_same(loaded.break_dummies(), result.break_dummies())
    assert_same(loaded.model.fit(reps=19), result)


@pytest.mark.slow
def test_in_another_process(data, tmp_path):
    results = {cls.__name__: fitted(cls, data) for cls in CLASSES}
    results["comparison"] = pc.compare([results["PedroniTest"], results["KaoTest"]])
    results["report"] = pc.analyze("y ~ x", data, reps=19)
    for name, result in results.items():
        result.save(tmp_path / name)
    script = f"""
import panelcoint_sm as pc
for name in {list(results)}:
    result = pc.load(name)
    open(name + ".txt", "w", encoding="utf-8").write(result.summary().as_text())
    result.save(name + ".again")
result.to_html("page.html")
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    for name, result in results.items():
        assert (tmp_path / f"{name}.txt").read_text("utf-8") == result.summary().as_text()
        assert_same(pc.load(tmp_path / f"{name}.again"), result)
    assert (tmp_path / "page.html").read_text("utf-8") == results["report"].to_html()


@pytest.mark.parametrize(
    "plot", ["plot_fit", "plot_breaks", "plot_factors", "plot_units", "plot_null_distribution"]
)
def test_its_plots_have_the_same_points(data, tmp_path, plot):
    def points(result):
        axes = getattr(result, plot)(fig=Figure()).axes
        lines = [line.get_xydata() for ax in axes for line in ax.lines]
        return np.vstack([*lines, *(dots.get_offsets() for ax in axes for dots in ax.collections)])

    result = pc.PanelLMCointegration("y ~ x", data, shift="level", n_factors=1).fit(reps=19)
    np.testing.assert_array_equal(points(reloaded(result, tmp_path)), points(result))


QUARTERS = pd.period_range("1990Q1", periods=40, freq="Q-MAR")
DAYS = pd.date_range("2020-03-01", periods=40)
TIMES = {
    "fiscal quarters": QUARTERS,
    "years": pd.period_range("1980", periods=40, freq="Y"),
    "text": pd.Index([f"{1990 + j // 4}q{j % 4 + 1}" for j in range(40)]),
    "days": DAYS,
    "business days": pd.bdate_range("2020-01-01", periods=40),
    "a zone": DAYS.tz_localize("Europe/Paris"),
    "UTC": DAYS.tz_localize("UTC"),
    "an offset": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=-3))),
    "dates": pd.Index(DAYS.date),
    "datetimes": pd.Index(DAYS.to_pydatetime(), dtype=object),
    "floats": pd.Index(np.arange(1980.0, 2020)),
    "decimals": pd.Index([Decimal(year) for year in range(1980, 2020)]),
    "nullable": pd.Index(range(1980, 2020), dtype="Int32"),
    "arrow": pd.Index(range(1980, 2020), dtype="int64[pyarrow]"),
    "categories": pd.CategoricalIndex(range(1980, 2020), ordered=True),
}
with suppress(AttributeError):  # pandas 2.2 cannot itself use the zones of dateutil 4.
    TIMES["dateutil's zone"] = DAYS.tz_localize("dateutil/Europe/Paris")
ENTITIES = {
    "mixed": pd.Index([1, "1a", 2.5, ("a", 1), b"b", "\udc80é"], tupleize_cols=False),
    "categories": pd.CategoricalIndex(list("fedcba")),
    "strings": pd.Index(list("abcdef"), dtype="string"),
    "small integers": pd.Index(np.arange(6, dtype="uint8")),
    "identifiers": pd.Index([uuid.UUID(int=j) for j in range(6)]),
    "intervals": pd.interval_range(0, 6),
    "cohorts": QUARTERS[:6],
}


@pytest.mark.parametrize(
    ("entities", "times"),
    [
        *(pytest.param(list("abcdef"), own, id=name) for name, own in TIMES.items()),
        *(pytest.param(own, range(40), id=name) for name, own in ENTITIES.items()),
    ],
)
def test_labels_keep_their_types(data, tmp_path, entities, times):
    entities, times = pd.Index(entities), pd.Index(times)
    codes = [np.repeat(range(6), 40), np.tile(range(40), 6)]
    frame = data.set_axis(pd.MultiIndex([entities, times], codes, names=["i", "t"]))
    dates = dict.fromkeys(entities, times[20]) | {entities[0]: []}
    result = lm(frame, shift="level", break_dates=dates, entity="i", time="t")
    loaded = reloaded(result, tmp_path)
    assert_same(loaded, result)
    assert_same(loaded.model.fit("asymptotic"), result)


def test_the_formula_is_not_evaluated_again(data, tmp_path):
    calls = []

    def doubled(x):
        calls.append(1)
        return 2 * x

    result = pc.PedroniTest("y ~ doubled(x)", data).fit("asymptotic")
    calls.clear()
    assert reloaded(result, tmp_path).model.fit("asymptotic").stat == result.stat
    assert not calls


def test_a_pickle_names_one_function_and_keeps_what_the_user_added(data):
    result = lm(data)
    result.notes.append("Mine.")
    result.label = {"table", 2}
    texts = [
        text for _, text, _ in pickletools.genops(pickle.dumps(result)) if isinstance(text, str)
    ]
    assert [text for text in texts if "." in text] == ["panelcoint_sm.storage.stored"]
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), copy.copy(result)):
        assert (twin.notes[-1], twin.label) == ("Mine.", {"table", 2})


class Region(enum.Enum):
    NORTH, SOUTH = 1, 2


def test_a_label_that_is_no_plain_data_can_only_be_pickled(data, tmp_path):
    result = lm(data.rename(index={"AUS": Region.SOUTH}))
    with pytest.raises(pc.PanelDataError, match="Region.SOUTH.* cannot be saved"):
        result.save(tmp_path / "saved")
    assert not list(tmp_path.iterdir())
    assert_same(pickle.loads(pickle.dumps(result)), result)


class MedianProcedure(UnitRootProcedure):
    tails = {"median": "left"}  # noqa: RUF012
    untabulated = "The median has no published distribution"

    def _pool(self, y, fit, ratios):
        return [np.median(ratios)], [np.median(ratios)]


class MedianTest(UnitRootTest[MedianProcedure]):
    _method, _title = MedianProcedure, "Median ADF"


def test_a_users_own_test_is_saved_too(data, tmp_path):
    result = MedianTest("y", data).fit(reps=19)
    assert_same(reloaded(result, tmp_path).model.fit(reps=19), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        text, arrays = archive.read("state.json").decode(), archive.read("arrays.bin")
    assert change(text) != text
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("state.json", change(text))
        archive.writestr("arrays.bin", arrays)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2', '"version": 3', "has format 3, from a newer .* Upgrade"),
        ('"PanelTestResults"', '"LaterResults"', "LaterResults, which is not known here. Upgrade"),
        ('"PanelTestResults"', '"subprocess.Popen"', "not known here. Import or define"),
        ('"<f8"', '"O"', "is damaged"),
        ('"table"', '"lost"', "is damaged"),
        ('"frame"', '"eval"', "is damaged"),
        ('"shape": [', '"shape": [100000000000, ', "is damaged"),
    ],
)
def test_a_file_that_this_version_cannot_read(data, tmp_path, old, new, message):
    lm(data).save(tmp_path / "saved")
    rewritten(tmp_path / "saved", lambda text: text.replace(old, new))
    with pytest.raises(pc.PanelDataError, match=message):
        pc.load(tmp_path / "saved")


def test_damage_is_never_read_as_another_result(data, tmp_path):
    result, path = lm(data), tmp_path / "saved"
    result.save(path)
    content = path.read_bytes()
    ends = [*range(0, 40, 3), *range(len(content) - 140, len(content), 3)]
    for position in [*ends, *range(40, len(content), len(content) // 30)]:
        flipped = content[:position] + bytes([content[position] ^ 4]) + content[position + 1 :]
        for damaged in (content[:position], flipped):
            path.write_bytes(damaged)
            try:
                loaded = pc.load(path)
            except pc.PanelDataError as error:
                assert f"{path} is damaged" in str(error)
            else:  # The byte was in a date or a flag of the archive.
                assert_same(loaded.table, result.table)


def test_load_opens_no_pickle(data, tmp_path):
    (tmp_path / "old").write_bytes(pickle.dumps(lm(data)))
    with pytest.raises(pc.PanelDataError, match="is a pickle.*pickle.load"):
        pc.load(tmp_path / "old")


def test_a_failed_save_leaves_the_old_file(data, tmp_path, monkeypatch):
    first, path = lm(data), tmp_path / "saved"
    first.save(path)

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space.*saved"):
        fit(pc.KaoTest, data).save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert pc.load(path).stat == first.stat
    with pytest.raises(FileNotFoundError, match="nowhere.saved"):
        first.save(tmp_path / "nowhere" / "saved")
