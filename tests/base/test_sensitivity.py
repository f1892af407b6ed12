"""The same test under other choices."""

import pytest
from helpers import CLASSES, ESTIMATORS, fit
from matplotlib.figure import Figure

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic


def test_each_row_is_the_ordinary_fit(data):
    def fitted(data=data, **options):
        options = {"shift": "level", "n_factors": 1, "lags": 1} | options
        return pc.PanelLMCointegration("y ~ x", data, **options).fit(reps=19, seed=5)

    sensitivity = fitted().sensitivity()
    expected = {
        ("as fitted", ""): fitted(),
        ("factors", "0"): fitted(n_factors=0),
        ("lags", "4"): fitted(lags=4),
        ("trim", "0.2"): fitted(trim=0.2),
        ("terms", "constant"): fitted(trend="c"),
        ("breaks", "no break"): fitted(shift=None),
        ("without entity", "CAN"): fitted(data.drop("CAN")),
    }
    table = sensitivity.to_frame()
    for key, result in expected.items():
        row = table.loc[[key], ["statistic", "pvalue"]].iloc[0]
        assert row.tolist() == pytest.approx([result.stat, result.pvalue])
    assert ("factors", "1") not in table.index
    assert len(table.query("choice == 'without entity'")) == 6
    assert sensitivity.conclusion in " ".join(repr(sensitivity).split())
    points = sensitivity.plot(fig=Figure()).axes[0].collections
    assert sum(len(each.get_offsets()) for each in points) == len(table)


def test_the_conclusion_names_what_changes_the_decision():
    data = Economic("static").sample(12, 60)
    sure = fit(pc.PedroniTest, data, lags=0).sensitivity()
    assert sure.conclusion.endswith(
        "no cointegration, and none of the 16 other choices changes that."
    )

    walks = Economic("static").sample(4, 40, seed=3).rename(columns={"x": "q"})
    walks.loc[2, "q"] = Economic("static").sample(1, 41)["x"].diff().to_numpy()[1:]
    one_entity = fit(pc.FisherADFTest, walks, "q", lags=0).sensitivity()
    assert "rejects the null of a unit root, but that depends on" in one_entity.conclusion
    assert "single entities (it does not reject without 2)" in one_entity.conclusion


def test_the_lm_statistic_depends_on_the_factors_in_the_papers_sample(shared):
    frame = shared("dollar_rates_monthly.csv")
    data = frame[frame["month"].str[-2:].isin(["03", "06", "09", "12"])].set_index(
        ["country", "month"]
    )
    result = fit(
        pc.PanelLMCointegration,
        data,
        "log_exchange_rate ~ log_relative_price",
        lags="t-stat",
        max_lags=10,
        n_factors=5,
    )
    sensitivity = result.sensitivity()
    assert sensitivity.table.loc[[("factors", "0")], "statistic"].item() == pytest.approx(
        -4.69, abs=0.01
    )
    assert "depends on the number of factors (it rejects with 0" in sensitivity.conclusion


@pytest.mark.slow
@pytest.mark.parametrize("test", [cls for cls in CLASSES if cls not in ESTIMATORS])
def test_every_test_has_it(test, data):
    sensitivity = fit(test, data, "y" if test.one_variable else "y ~ x").sensitivity()
    assert sensitivity.table[["statistic", "pvalue"]].notna().all(axis=None)
    assert len(sensitivity.table.query("choice == 'without entity'")) == 6
    assert len(sensitivity.table) > 7
