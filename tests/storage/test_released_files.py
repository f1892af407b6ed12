"""Files that each release wrote, by tools/make_stored_files.py, open and show the same."""

import json
import pickle
import re
import tarfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import statistics
from make_stored_files import RELATIONS, SERIES, panel, shown
from matplotlib.figure import Figure

import panelcoint_sm as pc

RELEASES = sorted((Path(__file__).parent / "files").glob("*.tar.xz"))
UNROUNDED = re.compile(r"(-?\d+\.\d{10,}(?:e[-+]?\d+)?)")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
# An ARDL's summary had two more speeds. They are still in `speeds` and `adjustment_corrected`.
FURTHER_SPEEDS = re.compile(r"^(Adjustment|Corrected for bias):.*\n(?: .*\n)*", re.MULTILINE)


@cache
def members(path):
    with tarfile.open(path) as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


def stored(*words):
    """The pickles and saved results with any of these words in their name."""
    return [
        pytest.param(path, name, id=f"{path.name.removesuffix('.tar.xz')} {name}")
        for path in RELEASES
        for name in members(path)
        if not name.endswith(".json") and any(word in name for word in words)
    ]


def opened(path, name, tmp_path):
    if name.endswith(".pickle"):
        return pickle.loads(members(path)[name])
    (tmp_path / name).write_bytes(members(path)[name])
    return pc.load(tmp_path / name)


def assert_same_text(found, expected):
    """Equal but for the last digits of unrounded floats, which depend on the processor."""
    ours, theirs = UNROUNDED.split(found), UNROUNDED.split(expected)
    assert ours[::2] == theirs[::2]
    np.testing.assert_allclose(np.array(ours[1::2], float), np.array(theirs[1::2], float), 1e-9)


def assert_no_number_is_lost(found, expected):
    """For a summary whose layout has changed since it was stored."""
    stored_numbers = Counter(NUMBER.findall(FURTHER_SPEEDS.sub("", expected)))
    assert not stored_numbers - Counter(NUMBER.findall(found))


def test_texts_may_differ_in_their_last_digits_only():
    assert_same_text("a,2.0746152949794334\n", "a,2.074615294979434\n")
    for other in ("a,2.0746162949794334\n", "b,2.0746152949794334\n", "a,2.075\n"):
        with pytest.raises(AssertionError):
            assert_same_text("a,2.0746152949794334\n", other)


@pytest.mark.parametrize(("path", "name"), stored(""))
def test_it_shows_what_it_did_and_can_be_saved_again(path, name, tmp_path):
    expected = json.loads(members(path)[f"{Path(name).stem}.json"])
    value = opened(path, name, tmp_path)
    versions = [value, pickle.loads(pickle.dumps(value))]
    if hasattr(value, "save"):
        value.save(tmp_path / "again")
        versions.append(pc.load(tmp_path / "again"))
    for version in versions:
        found = shown(version)
        for key, text in expected.items():
            if key == "summary" and ("report" in name or "PanelARDL" in name):
                assert_no_number_is_lost(found[key], text)
            else:
                assert_same_text(found[key], text)


@pytest.mark.parametrize(("path", "name"), stored(", default", ", options"))
def test_its_model_is_fitted_again(path, name, tmp_path):
    cls, kind = Path(name).stem.split(", ")
    options = (RELATIONS | SERIES)[cls] if kind == "options" else {}
    new = getattr(pc, cls)("y" if cls in SERIES else "y ~ x", panel(), degenerate="drop", **options)
    old = opened(path, name, tmp_path)
    arguments = {"reps": 19, "n_jobs": 1}
    again, expected = old.model.fit(**arguments), new.fit(**arguments)
    np.testing.assert_allclose(statistics(again), statistics(expected))
    assert again.summary().as_text() == expected.summary().as_text()
    assert pc.compare([old, again]).to_frame().notna().any(axis=None)
    assert old.break_dummies().index.equals(panel().index)


@pytest.mark.slow
@pytest.mark.parametrize(("path", "name"), stored(", options"))
def test_it_is_plotted(path, name, tmp_path):
    result = opened(path, name, tmp_path)
    figure = result.plot_fit("CAN", fig=Figure())
    np.testing.assert_allclose(
        figure.axes[0].lines[1].get_ydata(), (result.fittedvalues + result.time_effects)["CAN"]
    )
    if isinstance(result, pc.PanelTestResults):
        plot = result.plot_null_distribution if result.reps else result.plot_units
        assert plot(fig=Figure()).axes[0].has_data()
        assert result.factor_columns().shape[1] == result.n_factors
    else:
        assert result.plot_units(fig=Figure()).axes[0].has_data()
        assert result.t_test(np.eye(len(result.params))).tvalue.size == len(result.params)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "verdict"), [("report", "no evidence"), ("cointegrated report", "cointegrated")]
)
def test_a_report_of_0_2_0_has_a_verdict_and_its_page(name, verdict, tmp_path):
    report = opened(RELEASES[0], f"{name}.pickle", tmp_path)
    assert report.verdict == verdict
    assert report.to_html().count("<img") >= 5


def test_kaos_regression_of_0_2_0(tmp_path):
    result = opened(RELEASES[0], "KaoTest, default.pickle", tmp_path)
    assert result.pooled_regression.params["x"] == pytest.approx(result.params["x"].iloc[0])


def test_the_report_is_still_where_the_reference_of_0_2_0_had_it():
    from panelcoint_sm.report.analysis import Analysis

    assert Analysis is pc.report.analysis.Analysis is pc.report.results.Analysis


@pytest.mark.parametrize("suffix", ["pickle", "pcsm"])
def test_a_combined_result_of_0_3_0_has_no_placebo_pvalue(suffix, tmp_path):
    result = opened(RELEASES[1], f"CombinedCointegrationTest, default.{suffix}", tmp_path)
    assert result.bootstrap_pvalue == result.pvalue
    assert np.isnan(result.placebo_pvalue)
    assert result.common_trend == "undecided"
    assert len(result.power([2], n_panels=1)) == 1


@pytest.mark.parametrize("suffix", ["pickle", "pcsm"])
def test_bootstrap_inference_of_0_3_0_stays_about_the_corrected_slopes(suffix, tmp_path):
    result = opened(RELEASES[1], f"PanelARDL, default.{suffix}", tmp_path)
    np.testing.assert_allclose(result.conf_int().loc["x"], [1.048, 2.434], atol=5e-4)
    np.testing.assert_allclose(result.t_test("x = 0").tvalue, result.tvalues["x"])
    assert "inference is about the corrected ones" in result.summary().as_text()
