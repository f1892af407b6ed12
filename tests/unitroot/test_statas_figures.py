"""The runs of Stata's xtunitroot and pescadf, under convention="stata"."""

import numpy as np
import pytest
from helpers import fit

import panelcoint_sm as pc


def runs_of(shared, name, start=""):
    runs = [run for run in shared(name)["runs"] if run["command"].startswith(start)]
    offered = [run for run in runs if run.get("note") != "option not offered"]
    assert len(offered) >= 2
    return [(run, shared(run["data"]).set_index(["id", "t"])) for run in offered]


def in_stata(shared, start):
    for run, data in runs_of(shared, "stata_xtunitroot.json", start):
        test = getattr(pc, run["class"])
        yield run, fit(test, data, "y", convention="stata", **run["options"])


def test_levin_lin_chu(shared):
    for run, result in in_stata(shared, "xtunitroot llc"):
        figures = run["figures"]
        assert result.stat == pytest.approx(figures["t_star"], abs=1e-6)
        assert result.unit_statistics["lags"].mean() == pytest.approx(figures["mean_lags"])


def test_im_pesaran_shin(shared):
    for run, result in in_stata(shared, "xtunitroot ips"):
        figures = run["figures"]
        if "w_tbar" in figures:
            assert result.stat == pytest.approx(figures["w_tbar"], abs=1e-6)
        else:
            expected = [[figures[k], figures[f"z_{k}"]] for k in ("t_bar", "t_tilde_bar")]
            np.testing.assert_allclose(result.table[["value", "statistic"]], expected, atol=1e-6)


def test_fisher(shared):
    for run, result in in_stata(shared, "xtunitroot fisher"):
        assert result.statistics.to_dict() == pytest.approx(run["figures"], abs=1e-4)


def test_hadri(shared):
    for run, result in in_stata(shared, "xtunitroot hadri"):
        name = "heterogeneous" if "robust" in run["command"] else "homogeneous"
        assert result.statistics[name] == pytest.approx(run["figures"]["z"], abs=1e-6)


def test_pescadf(shared):
    for run, result in in_stata(shared, "pescadf"):
        assert result.stat == pytest.approx(run["figures"]["t_bar"], abs=1e-6)


def test_breitung(shared):
    for run, data in runs_of(shared, "breitung.json"):
        result = fit(pc.BreitungTest, data, "y", **run["options"])
        for name, figure in run["figures"].items():
            assert result.statistics[name] == pytest.approx(figure, abs=run["tolerance"])


def test_harris_tzavalis(shared):
    for run, data in runs_of(shared, "harris_tzavalis.json"):
        options = run["options"]
        convention = "paper" if options["altt"] else "stata"
        result = fit(
            pc.HarrisTzavalisTest, data, "y", trend=options["trend"], convention=convention
        )
        ours = result.table.loc["z", ["value", "statistic"]].tolist()
        assert ours == pytest.approx(list(run["figures"].values()), abs=run["tolerance"])


def test_panicr(shared):
    """PANICr has another divisor in the t-ratios, and a coarse table of p-values."""
    (run,) = shared("panicr.json")["runs"]
    result = fit(
        pc.PANICTest, shared(run["data"]).set_index(["series", "t"]), "y", **run["options"]
    )
    ratios = result.unit_statistics["t"] / np.sqrt(660 / 668)
    np.testing.assert_allclose(ratios, run["figures"]["t"], atol=run["tolerance"])


def test_statas_moments_come_with_a_caution(data):
    for test, options in [(pc.HarrisTzavalisTest, {}), (pc.ImPesaranShinTest, {"lags": 0})]:
        result = fit(test, data, "y", trend="ct", convention="stata", **options)
        assert any("Stata's moments" in note for note in result.notes)
        assert not any("Stata" in note for note in fit(test, data, "y", trend="ct").notes)
