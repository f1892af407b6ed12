"""Tables of several fits, and a result's columns for other packages."""

import shutil
import subprocess

import numpy as np
import pytest
import statsmodels.formula.api as smf
from helpers import fit, lm, ragged

import panelcoint_sm as pc

AWKWARD = r"R&D_1 <b>50%</b> $x$ #\{~^"


def test_the_layout_of_the_papers_table(data):
    fits = [lm(data, shift=shift) for shift in (None, "level", "regime")]
    table = pc.compare(fits)
    frame = table.to_frame()
    assert frame.index.tolist() == ["no break", "level shift", "regime shift"]
    assert frame.columns.unique(0).tolist() == ["tau", "phi"]
    assert frame["phi", "pvalue"].tolist() == [own.pvalues["phi"] for own in fits]
    row = next(line for line in str(table).splitlines() if line.startswith("level shift"))
    expected = fits[1].table[["statistic", "pvalue"]].to_numpy().ravel()
    np.testing.assert_allclose(
        np.array(row.replace("<", "").split()[2:], float), expected, atol=1e-3
    )


def test_rows_are_named_by_what_differs(data):
    def names(*fits):
        return list(pc.compare(fits).results)

    plain = lm(data)
    assert names(plain, fit(pc.KaoTest, data)) == ["LM", "Kao"]
    assert names(plain, lm(data, "y ~ z")) == ["y ~ x", "y ~ z"]
    assert names(plain, lm(data, lags=1)) == ["lags=auto", "lags=1"]
    assert names(plain, plain.model.fit(reps=9)) == ["asymptotic", "bootstrap"]
    assert names(plain, plain) == ["(1)", "(2)"]
    llc = [fit(pc.LevinLinChuTest, data, "y", **options) for options in ({}, {"trend": "ct"})]
    assert names(*llc) == ["trend=c", "trend=ct"]


def test_different_tests_keep_their_own_nulls(data):
    table = pc.compare([fit(pc.PanelKPSSTest, data, "y"), fit(pc.CIPSTest, data, "y")])
    assert "A unit root in every series (CIPS)" in " ".join(table.as_text().split())
    assert "nan" not in table.as_text()
    assert table.to_frame().notna().sum(axis=1).tolist() == [4, 2]


def test_estimates(data):
    fits = {"a": fit(pc.PanelFMOLS, data), "b": fit(pc.PanelDOLS, data, "y ~ x + z")}
    frame = pc.compare(fits, statistics="x").to_frame()
    assert frame.loc["b"].tolist() == [fits["b"].params["x"], fits["b"].bse["x"]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: pc.compare([]), "list or a dict"),
        (lambda d: pc.compare([pc.KaoTest("y ~ x", d)]), r"fit\(\)"),
        (lambda d: pc.compare([lm(d), fit(pc.PanelDOLS, d)]), "separately"),
        (lambda d: pc.compare([lm(d)], statistics="t"), "have tau, phi"),
    ],
)
def test_refusals(data, call, message):
    with pytest.raises(pc.SpecificationError, match=message):
        call(data)


def test_labels_stay_text(data, tmp_path):
    table = pc.compare({AWKWARD: lm(data), "=1+1": lm(data, lags=0)}, title=AWKWARD)
    assert "<b>" not in table.to_html()
    assert "'=1+1" in table.as_csv()
    assert r"R\&D\_1" in table.to_latex(tmp_path / "table.tex")
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex to compile the table")
    study = pc.analyze("y ~ x", data, reps=19).summary().as_latex()
    body = rf"\usepackage{{booktabs}}\begin{{document}}\input{{table}} {study} \end{{document}}"
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}" + body)
    run = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout.decode(errors="replace")


def test_break_dummies_give_back_the_tests_regression(data):
    data = ragged(data).sample(frac=1, random_state=0)
    result = fit(pc.PanelGregoryHansenTest, data, trend="ct", shift="trend")
    joined = data.join(result.break_dummies()).join(result.break_dummies(trend=True))
    rows = joined.loc["CAN"].reset_index()
    assert (rows["break_1"] == (rows["year"] > result.break_dates.loc["CAN", 1])).all()
    refit = smf.ols("y ~ year + x + break_1 + break_1_trend", rows).fit()
    np.testing.assert_allclose(refit.resid, result.resid["CAN"], atol=1e-7)


def test_an_entity_without_a_break_has_zeros(data):
    dates = {**dict.fromkeys(data.index.levels[0], 1999), "CAN": []}
    dummies = lm(data, shift="level", break_dates=dates).break_dummies()
    assert dummies["break_1"].groupby(level=0).sum().tolist() == [20, 20, 0, 20, 20, 20]
    assert lm(data).break_dummies().shape == (240, 0)


def test_factor_columns(data):
    data = ragged(data).sample(frac=1, random_state=0)
    result = lm(data, n_factors=2, leads_lags=1)
    entity, year = (data.index.get_level_values(level) for level in (0, 1))
    expected = result.factors.reindex(year).to_numpy()
    np.testing.assert_allclose(result.factor_columns(), expected)
    np.testing.assert_allclose(result.factor_columns(True), expected * result.loadings.loc[entity])
    assert result.factor_columns().index.equals(data.index)


def test_small_numbers_stay_numbers_in_csv(data):
    result = pc.PanelFMOLS("y ~ x", data.assign(x=-1e6 * data["x"])).fit()
    for text in (result.summary().as_csv(), pc.compare({"-1e-3x": result}).as_csv()):
        assert f",{result.params['x']:.4g}," in text
        assert "e-0" in text
    assert "'-1e-3x" in text
