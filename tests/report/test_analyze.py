"""The whole study, its page, and the command line."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import panelcoint_sm as pc
from panelcoint_sm.report.command import main
from panelcoint_sm.simulation import BanerjeeCarrion


def study(data, formula="y ~ x", **options):
    return pc.analyze(formula, data, **{"reps": 39, **options})


def prose(report):
    return " ".join(report.summary().as_text().split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "dependence", "cointegration", "estimate"),
    [
        ({"n_factors": 0}, "no evidence", "no evidence of cointegration", "spurious"),
        ({"n_factors": 0, "rho": 0.3}, "no evidence", "variables cointegrate", "by Panel ARDL"),
        ({"rho": 0.3}, "share common", "includes an unobserved trend", "by Panel ARDL"),
        (
            {"rho": 0.3, "factor_root": 0.3},
            "share common",
            "variables cointegrate",
            "by Panel ARDL",
        ),
    ],
)
def test_it_finds_what_is_there(process, dependence, cointegration, estimate):
    findings = study(BanerjeeCarrion(**process).sample(20, 80, seed=1)).findings
    assert dependence in findings["Dependence"]
    assert findings["Integration"].endswith("x looks I(1).")
    assert cointegration in findings["Cointegration"]
    assert estimate in findings["Slopes"]


@pytest.mark.slow
def test_the_smallest_pvalue_does_not_decide():
    report = study(pc.datasets.load_ppp(), "log_exchange_rate ~ log_relative_price", reps=99)
    assert report.table.loc["cointegration", "pvalue"].min() <= 0.05
    assert report.verdict == report.results["cointegration", "Combined"].verdict == "no evidence"
    assert report.findings["Cointegration"].startswith("There is no evidence")
    assert "single tests in the first table reject" in prose(report)
    assert f"a half-life of 2 years in {report.power[2]:.0%} of cases" in prose(report)
    assert "the published p-value rejects and the bootstrap's does not" in prose(report)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "verdict"),
    [
        ("lagged_effect", "no evidence"),
        ("slow", "cointegrated"),
        ("slow_with_common_trend", "up to common trends"),
    ],
)
def test_the_verdict_on_economic_data(design, verdict):
    assert study(pc.simulation.Economic(design).sample(25, 40)).verdict == verdict


def test_cointegration_does_not_pass_for_a_stationary_y():
    report = study(pc.simulation.Economic("static").sample(25, 40, seed=1), reps=19)
    assert report.results["y", "PANIC"].pvalue <= 0.05
    assert report.verdict == "cointegrated"
    assert "y follows the level of an integrated regressor" in prose(report)


def test_a_growth_rate_on_a_level_is_not_applicable():
    report = study(pc.simulation.Economic("slow").sample(25, 40), "diff(y) ~ x", reps=19)
    assert report.results["cointegration", "Combined"].pvalue <= 0.05
    assert report.verdict == "not applicable"


def test_a_variable_common_to_all_entities_is_tested_as_one_series(data):
    data["x"] = np.tile(data.loc["AUS", "x"], 6)
    report = study(data)
    assert report.results["x", "ADF"].n_entities == 1
    assert ("x", "PANIC") not in report.results | report.skipped
    assert "x is common to all entities" in prose(report)


@pytest.mark.slow
def test_a_break_that_hides_cointegration():
    process = BanerjeeCarrion(n_factors=0, rho=0.3, shift="regime")
    report = study(process.sample(15, 100), shift="regime")
    assert "allowing for a break" in report.findings["Cointegration"]
    assert "by Panel ARDL" in report.findings["Slopes"]
    assert report.slopes["coef"].tolist() == pytest.approx([1, 3], abs=0.1)
    slopes = report.results["slopes", "FMOLS, a break"].params
    assert slopes.tolist() == pytest.approx([1, 3], abs=0.15)


def test_stationary_variables_are_flagged():
    report = study(pc.simulation.Regression().sample(15, 60))
    assert report.findings["Integration"].count("looks stationary") == 2
    assert report.verdict == "not applicable"
    assert "CommonCorrelatedEffects" in report.findings["Cointegration"]


def test_its_steps_are_the_ordinary_calls(data):
    def half(values):
        return values / 2

    before, report = data.copy(), pc.analyze("y ~ half(x)", data, reps=39, seed=3)
    pd.testing.assert_frame_equal(data, before)
    calls = {
        ("cointegration", "Pedroni"): pc.PedroniTest("y ~ half(x)", data),
        ("half(x)", "CIPS"): pc.CIPSTest("half(x)", data),
        ("y", "PANIC, differences"): pc.PANICTest("diff(y)", data, standardize=True),
    }
    for key, model in calls.items():
        expected = model.fit(reps=39, seed=3)
        pd.testing.assert_frame_equal(report.results[key].table, expected.table)
        pd.testing.assert_series_equal(report.results[key].resid, expected.resid)
    assert prose(pickle.loads(pickle.dumps(report))) == prose(report)
    assert max(map(len, report.summary().as_text().splitlines())) <= 78


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "skipped"),
    [("year < 1992", "HLM"), ("country == 'CAN'", "Pesaran CD"), ("country < 'C'", "CIPS")],
)
def test_a_step_that_cannot_run_is_reported(data, rows, skipped):
    report = study(data.query(rows))
    assert skipped in [method for _, method in report.skipped]
    assert re.search(f"Not run: [^.]*{skipped}", prose(report))
    assert ("cointegration", "Pedroni") in report.results
    assert report.to_html().count("<img") >= 3


def test_entities_that_a_step_cannot_use(data):
    data.loc["BEL", "x"], data.loc["ESP", "y"] = 1.0, np.nan
    report = study(data)
    assert not report.skipped
    assert report.table["n_entities"].loc[["y", "cointegration"]].unique().tolist() == [5, 4]
    assert "Left out of one or more of these: ESP, BEL" in prose(report)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: study(d.query("year < 1985")), "No step can be run.*too short"),
        (lambda d: study(d, "y - x"), r"Write 'I\(y - x\)"),
        (lambda d: study(d.query("year < 1985"), "y"), "No step can be run.*too short"),
        (lambda d: study(d, reps=5), "at least 19"),
        (lambda d: study(d, shift="trend"), "'level' or 'regime'"),
    ],
)
def test_refusals(data, call, message):
    with pytest.raises(ValueError, match=message):
        call(data)


@pytest.mark.slow
def test_the_page_stands_alone_and_keeps_labels_as_text(data, tmp_path):
    name = "<script>a</script> $é"
    report = study(data.rename(columns={"x": name}, index={"CAN": name}), f"y ~ `{name}`")
    text = report.to_html(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == text
    assert "<script" not in text
    assert set(re.findall(r'(?:src|href)="(\w+)', text)) == {"data"}
    assert text.count("<details>") == len(report.results)


@pytest.fixture
def file(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.rename_axis(["a", "b"]).assign(c=range(240), y=np.exp(data["y"] / 9)).to_csv("panel.csv")
    data.drop(("CAN", 1990)).to_csv("hole.csv")
    return "panel.csv"


@pytest.mark.slow
def test_the_command(file, tmp_path, capsys):
    main([file, "np.log(y) ~ x", "--entity=a", "--time=b", "--html=out.html", "--reps=19"])
    out, err = capsys.readouterr()
    assert "Findings: np.log(y) ~ x" in out
    assert not err
    assert "<img" in (tmp_path / "out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv", "y ~ x"], "absent.csv"),
        ([".", "y ~ x"], "directory"),
        (["panel.csv"], "Give a file and a formula"),
        (["hole.csv", "y ~ x"], "CAN has a hole.*--gaps 'drop_entity'"),
        (["hole.csv", "y ~ w"], "'w'"),
        (["hole.csv", "y ~ x +"], "formula"),
        (["panel.csv", "y ~ x", "--entity", "nation"], "nation"),
        (["panel.csv", "y ~ x", "--reps", "many"], "--reps"),
        (["panel.csv", "y ~ x", "--html", "absent/out.html"], "folder that exists"),
        (["panel.csv", "y ~ x", "--html", "panel.csv"], "overwrite the data"),
    ],
)
def test_bad_input_gets_one_line(file, capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert re.match(f"error: .*{message}", err)


def test_one_progress_bar_names_the_steps(data, capsys):
    pc.analyze("y ~ x", data, reps=19, progress=True)
    out, err = capsys.readouterr()
    shares = [int(text[-3:]) for text in err.split("%|")[:-1]]
    assert out == ""
    assert shares == sorted(shares)
    assert shares[-1] > 85
    assert "x: PANIC" in err
    assert "draw" not in err
