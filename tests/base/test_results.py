"""The result's attributes, its notes and its summary."""

import csv
import io
import pickle
import re
import shutil
import subprocess
from html.parser import HTMLParser

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import lm, ragged
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

import panelcoint_sm as pc
from panelcoint_sm._text import format_pvalue
from panelcoint_sm.base.summary.formats import Report, Sections, Table
from panelcoint_sm.simulation import WesterlundEdgerton

HOSTILE = {
    "AUS": "<script>alert(1)</script>",
    "BEL": r"50% & $x_1^2$ {\bad} #~",
    "CAN": "=SUM(A1:A9)",
    "DEU": 'a "very", very long name ' * 6 + "ends",
    "ESP": "[two]\nlines",
    "FRA": "@-1+1",
}


@pytest.fixture
def result(data):
    return pc.PanelLMCointegration("y ~ x", data, shift="regime", n_breaks=2, n_factors=2).fit(
        reps=99
    )


def prose(result):
    return " ".join(result.summary().as_text().split())


def test_attributes(data, result):
    countries, names = data.index.levels[0], ["tau", "phi"]
    assert result.table.index.tolist() == names
    assert result.table.columns.tolist() == [
        "value",
        "statistic",
        "pvalue",
        "pvalue_asymptotic",
        "tail",
    ]
    assert (result.stat, result.pvalue) == (result.statistics["tau"], result.pvalues["tau"])
    assert type(result.stat) is type(result.pvalue) is float
    assert result.critical_values.columns.tolist() == ["1%", "5%", "10%"]
    assert result.null_distribution.shape == (99, 2)
    np.testing.assert_allclose(result.unit_statistics[names].mean(), result.table["value"])
    for frame in (result.unit_statistics, result.break_dates, result.loadings, result.params):
        pd.testing.assert_index_equal(frame.index, countries)
    assert result.break_dates.columns.tolist() == [1, 2]
    assert result.factors.shape == (40, result.n_factors) == (40, 2)
    assert (result.loadings.max() == result.loadings.abs().max()).all()
    assert result.params.columns.tolist() == [
        "const",
        "trend",
        "x",
        "break_1",
        "break_1:x",
        "break_2",
        "break_2:x",
    ]
    pd.testing.assert_series_equal(result.resid + result.fittedvalues, data["y"], check_names=False)
    assert (result.n_entities, result.nobs) == (6, 240)


def test_attributes_do_not_come_and_go(data, result):
    bare = lm(data, n_factors=0)
    assert {k: type(v) for k, v in vars(bare).items()} == {
        k: type(v) for k, v in vars(result).items()
    }
    assert bare.break_dates.shape == bare.loadings.shape == (6, 0)
    assert bare.null_distribution.shape == (0, 2)
    np.testing.assert_allclose(
        bare.critical_values, [[-2.326348, -1.644854, -1.281552]] * 2, atol=1e-6
    )


@pytest.mark.parametrize("shape", [lambda d: d, ragged])
def test_factors_and_loadings_are_what_the_test_removes(data, shape):
    result = lm(shape(data), shift="level", n_factors=2, standardize=True, lags=1)
    for name, loadings in result.loadings.iterrows():
        s = (result.resid.loc[name] - result.factors @ loadings).dropna().to_numpy()
        tau = literal.t_ratio(literal.auxiliary_regression(s, 1), 1)
        assert result.unit_statistics.loc[name, "tau"] == pytest.approx(tau)


def test_holm_adjustment(data):
    from statsmodels.stats.multitest import multipletests

    units = lm(WesterlundEdgerton(phi=-0.3).sample(8, 80)).unit_statistics
    np.testing.assert_allclose(
        units["tau_pvalue_adjusted"], multipletests(units["tau_pvalue"], method="holm")[1]
    )


def test_pickle_and_repr(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary(units=True).as_text() == result.summary(units=True).as_text()
    assert repr(copy).startswith("<PanelLMCointegration result: tau = ")


def test_summary_says_everything(result):
    assert isinstance(result.summary(), Summary)
    text = " ".join(result.summary(details=True).as_text().split())
    for expected in [
        result.null_hypothesis,
        result.alternative_hypothesis,
        "y ~ x",
        "N = 6, T = 40 (1980 to 2019)",
        "regime shift (level and slopes); 2 per entity",
        "Common factors: 2",
        f"{result.stat:.3f} left",
        "99 draws",
        f"{result.simulation_errors['tau']:.3f}",
        str(result.break_dates[2].max()),
    ]:
        assert expected in text
    assert text.endswith(result.conclusion)
    assert result.summary(units=True).as_text().count("BEL") == text.count("BEL") + 2


@pytest.mark.parametrize(("phi", "words"), [(0, "does not reject"), (-0.9, "rejects")])
def test_conclusion(phi, words):
    result = lm(WesterlundEdgerton(phi=phi).sample(10, 200, seed=2))
    assert f"the tau statistic {words} the null of no cointegration" in result.conclusion
    assert "0.000" not in result.summary(units=True).as_text()


@pytest.mark.parametrize(
    ("p", "text"), [(1e-300, "<0.001"), (0.05, "0.050"), (0.05001, "0.0501"), (0.312, "0.312")]
)
def test_a_printed_pvalue_is_on_the_right_side(p, text):
    assert format_pvalue(p) == text


@pytest.fixture
def hostile(data):
    hours = dict(
        zip(range(1980, 2020), pd.date_range("2020", periods=40, freq="h", tz="UTC"), strict=True)
    )
    frame = (
        data.rename(index=HOSTILE, level=0)
        .rename(index=hours, level=1)
        .rename(columns={"x": "<b>_" * 30})
    )
    model = pc.PanelLMCointegration(f"y ~ Q('{'<b>_' * 30}')", frame, shift="level", n_breaks=5)
    return model.fit(reps=19).summary(units=True)


def test_text_fits_80_columns(hostile):
    assert max(map(len, hostile.as_text().splitlines())) <= 80
    assert "ends" in hostile.as_text()


def test_labels_stay_text_in_html(hostile):
    tags, text, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), text.append
    parser.feed(hostile._repr_html_())
    assert tags <= {"table", "caption", "tr", "th", "td", "p", "span"}
    assert all(" ".join(name.split()) in "".join(text) for name in HOSTILE.values())


def test_labels_stay_text_in_a_spreadsheet(hostile):
    cells = {cell for row in csv.reader(io.StringIO(hostile.as_csv())) for cell in row}
    assert {"'=SUM(A1:A9)", "'@-1+1", HOSTILE["DEU"]} <= cells
    assert any(cell.startswith("-") and float(cell) < 0 for cell in cells)


def test_labels_stay_text_in_latex(hostile):
    assert r"50\% \& \$x\_1\textasciicircum{}2\$ \{\textbackslash{}bad\} \#" in hostile.as_latex()
    assert "\n[" not in hostile.as_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(hostile, tmp_path):
    source = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        + hostile.as_latex()
        + r"\end{document}"
    )
    (tmp_path / "summary.tex").write_text(source)
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "summary.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (None, {"max_factors": 1}, "maximum of 1 factor"),
        (None, {"n_factors": 1}, "factors are stationary"),
        (None, {}, "reject a true null too often"),
        (None, {"max_lags": 8}, "max_lags has no effect"),
        (None, {"shift": "regime", "trim": 0.02}, "at least 2 periods long"),
        (None, {"instrument_lags": 1}, "instruments are weak"),
        (
            lambda d: d.mul(np.repeat([1, 1, 1, 1, 1, 1e5], 40), axis=0),
            {},
            "99% of the residuals of FRA",
        ),
        (ragged, {"time_effects": True}, "enters or leaves"),
        (
            lambda d: d.drop([(c, 1980) for c in ["BEL", "CAN", "DEU", "ESP", "FRA"]]),
            {"n_factors": 1},
            "In 1 period",
        ),
        (
            lambda d: d.mul(np.repeat([1, 1, 1, 1, 1, 9], 40), axis=0),
            {"variance": "pooled", "n_factors": 0},
            "one error variance",
        ),
        (
            lambda d: d.assign(x=d["x"] * (d.index.get_level_values("year") < 2000)),
            {"shift": "regime", "break_dates": 1999},
            "NaN in params",
        ),
    ],
)
def test_notes(data, change, options, words):
    assert words in prose(lm(change(data) if change else data, **options))


def test_a_plain_fit_has_no_notes():
    data = WesterlundEdgerton(n_factors=0).sample(20, 100, seed=2)
    assert pc.PanelLMCointegration("y ~ x", data).fit(reps=99).notes == []


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_a_summary_can_be_edited_as_in_statsmodels(data, form):
    summary = lm(data).summary()
    table = summary.tables[1]
    table.title = "Our title"
    table[1][1].data = "=edited & <b>"
    table[0][2].data = "heading"
    table.pop()
    text = getattr(summary, form)()
    assert all(words in text for words in ("Our title", "edited", "heading"))
    assert "phi" not in getattr(table, form.replace("latex", "latex_tabular"))()
    assert form == "as_text" or not re.search("(^|,)=edited" if form == "as_csv" else "<b>", text)
    summary.tables[1] = SimpleTable([["mine", 1]], title="Replaced")
    assert "mine" in getattr(summary, form)()


def test_a_table_can_be_taken_out_of_a_report_with_sections():
    tables = [Table(name, ["", "a"], [["b", "c"]]) for name in ("First", "Second")]
    summary = Sections([Report([table], [f"On the {table.title}"]) for table in tables])
    assert summary.as_text().index("On the First") < summary.as_text().index("Second")
    del summary.tables[1]
    summary.add_extra_txt(["Mine"])
    assert "Second" not in summary.as_text()
    assert summary.as_text().endswith("Mine")
