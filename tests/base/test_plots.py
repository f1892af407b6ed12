"""The figures show the result's own numbers, wherever they are drawn."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import ESTIMATORS, ONE_VARIABLE, RELATIONS, fit, lm, ragged
from matplotlib.figure import Figure

import panelcoint_sm as pc

PLOTS = ["plot_fit", "plot_breaks", "plot_factors", "plot_units", "plot_null_distribution"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def result(data):
    data = ragged(data).rename(index={"AUS": r"A$\bad{ US$"}).sample(frac=1, random_state=0)
    return pc.PanelLMCointegration("y ~ x", data, shift="level").fit(reps=39)


@pytest.mark.parametrize("plot", PLOTS)
def test_in_a_new_figure_in_a_given_one_or_in_axes(result, plot):
    draw, given = getattr(result, plot), Figure()
    assert draw(fig=given) is given
    left, right = (host := Figure()).subplots(1, 2)
    assert draw(ax=right) is host
    assert not left.has_data()
    assert not plt.get_fignums()
    draw().savefig(io.BytesIO())
    with pytest.raises(pc.SpecificationError, match="or neither"):
        draw(ax=left, fig=host)


@pytest.mark.parametrize("plot", PLOTS)
def test_the_size_and_the_users_style(result, plot):
    with plt.style.context("grayscale"):
        figure = getattr(result, plot)(figsize=(7, 4))
        figure.set_dpi(30)
        figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[:, :, :3]
    assert figure.get_size_inches().tolist() == [7, 4]
    assert (pixels == pixels[:, :, :1]).all()


@pytest.mark.parametrize("options", [{"figsize": 3}, {"figsize": (3, 0)}, {"fig": Figure()}])
def test_a_wrong_size_is_refused(result, options):
    with pytest.raises(pc.SpecificationError, match="figsize"):
        result.plot_units(**{"figsize": (3, 3)} | options)


def test_one_outlier_does_not_flatten_the_slopes():
    data = pc.simulation.Economic("static").sample(15, 60)
    data.loc[3, "y"] = 500 * data.loc[3, "y"].to_numpy()
    result = fit(pc.PanelARDL, data)
    (ax,) = result.plot_units().axes
    left, right = ax.get_xlim()
    assert right - left < 5
    assert result.unit_params["x"].drop(3).between(left, right).all()
    assert [text.get_text() for text in ax.texts] == [f"{result.unit_params.loc[3, 'x']:.3g}"]


def test_the_fit(result):
    (ax,) = result.plot_fit("CAN").axes
    observed, fitted, date = (line.get_xydata() for line in ax.lines)
    expected = result.fittedvalues["CAN"].sort_index()
    np.testing.assert_allclose(fitted, expected.reset_index())
    np.testing.assert_allclose(observed[:, 1], expected + result.resid["CAN"])
    assert date[0, 0] == result.break_dates.loc["CAN", 1]
    with pytest.raises(pc.SpecificationError, match="'USA', not among"):
        result.plot_fit(["CAN", "USA"])


def rows(ax):
    """Each named row's dot."""
    points = np.vstack(
        [dots.get_offsets() for dots in ax.collections if hasattr(dots, "get_sizes")]
    )
    names = [text.get_text().replace(r"\$", "$") for text in ax.get_yticklabels()]
    return {names[int(row)]: value for value, row in points}


def test_each_dot_is_beside_its_entity(result):
    assert rows(result.plot_breaks().axes[0]) == result.break_dates[1].to_dict()
    assert rows(result.plot_units("phi").axes[0]) == result.unit_statistics["phi"].to_dict()
    assert rows(result.plot_factors().axes[1]) == result.loadings.iloc[:, -1].to_dict()


def test_the_null_distribution(result):
    (ax,) = result.plot_null_distribution().axes
    expected = [result.stat, result.critical_values.loc["tau", "5%"], -1.645]
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx(expected, abs=1e-3)
    assert sum(bar.get_height() for bar in ax.patches) == 39


def test_many_entities():
    result = lm(pc.simulation.WesterlundEdgerton().sample(200, 30), shift="level")
    assert len(result.plot_fit().axes) == 20
    assert len(result.plot_breaks().axes[0].get_yticks()) == 50


@pytest.mark.parametrize(
    "labels",
    [
        [f"Q{t % 4 + 1} {2000 + t // 4}" for t in range(40)],
        pd.date_range("2000", periods=40, freq="ME", tz="Asia/Tokyo"),
    ],
)
def test_time_is_drawn_in_order(data, labels):
    data = data.set_axis(pd.MultiIndex.from_product([range(6), labels]))
    result = lm(data, shift="level")
    for figure in result.plot_fit(0), result.plot_factors():
        assert (np.diff(figure.axes[0].lines[0].get_xydata()[:, 0]) > 0).all()


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        ("plot_breaks", "shift="),
        ("plot_factors", "n_factors"),
        ("plot_units", "no statistic for each entity"),
        ("plot_null_distribution", "inference='bootstrap'"),
    ],
)
def test_nothing_to_plot(data, plot, message):
    with pytest.raises(pc.SpecificationError, match=message):
        getattr(fit(pc.KaoTest, data), plot)()
    assert not plt.get_fignums()


@pytest.mark.slow
@pytest.mark.parametrize("test", [*RELATIONS, *ONE_VARIABLE])
def test_every_result_is_pickled_shown_and_plotted(data, test):
    model = test("y" if test in ONE_VARIABLE else "y ~ x", ragged(data))
    original = model.fit() if test in ESTIMATORS else model.fit("bootstrap", reps=19)
    result = pickle.loads(pickle.dumps(original))
    assert result._repr_html_() == original.summary().as_html()
    assert len(repr(result)) < 100
    assert result.plot_fit("CAN").axes[0].has_data()
    if test in ESTIMATORS:
        assert rows(result.plot_units().axes[0]) == result.unit_params["x"].to_dict()
    elif test not in (pc.KaoTest, pc.CrossSectionDependenceTest, pc.HarrisTzavalisTest):
        assert len(rows(result.plot_units().axes[0])) == 6
