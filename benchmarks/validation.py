"""Rewrite the tables of docs/evidence/validation.md and docs/methods/combined.md.

python benchmarks/validation.py

It needs the panels and reference figures in ../shared, or in $PANELCOINT_SHARED.
"""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from studies import markdown, rewrite

import panelcoint_sm as pc

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("PANELCOINT_SHARED", ROOT.parent / "shared"))
Rows = Iterator[tuple[str, str, float, float]]  # The run, the figure, theirs and ours.


def reference(name: str) -> Any:
    return json.loads((SHARED / "reference" / f"{name}.json").read_text())


def panel(name: str) -> pd.DataFrame:
    frame = pd.read_csv(SHARED / "data" / name)
    return frame.set_index(list(frame.columns[:2]))


def beside(run: str, theirs: dict[str, float], ours: Any) -> Rows:
    return ((run, name, value, ours[name]) for name, value in theirs.items())


def rounded(figures: dict[str, float]) -> dict[str, float]:
    return {name: round(value, 4) for name, value in figures.items()}


def lm() -> Rows:
    figures = reference("lm")
    for run in figures["runs"]:
        model = pc.PanelLMCointegration(
            figures["formula"], panel(figures["data"]), **run["options"]
        )
        title = ", ".join(f"{option}={value!r}" for option, value in run["options"].items())
        theirs = {name: run[name] for name in ("tau", "phi")}
        yield from beside(f"`{title}`", theirs, model.fit("asymptotic").statistics)


def stata() -> Rows:
    for run in reference("stata_xtcointtest")["runs"]:
        command = run["command"]
        _, test, y, *x = command.split(",")[0].split()
        options: dict[str, Any] = {}
        if kernel := re.search(r"kernel\((\w+) (\d+)\)", command):
            options = {
                "kernel": kernel[1].replace("quadraticspectral", "qs"),
                "bandwidth": int(kernel[2]),
            }
        if test == "pedroni":
            options |= {"convention": "stata", "trend": "n" if "noconstant" in command else "c"}
            options |= {"lags": 2} if "lags(2)" in command else {}
        if method := {"pedroni": pc.PedroniTest, "kao": pc.KaoTest}.get(test):
            result = method(f"{y} ~ {' + '.join(x)}", panel(run["data"]), **options).fit(
                "asymptotic"
            )
            theirs = {name: round(z, 6) for name, z in run["z"].items()}
            yield from beside(f"`{command}`", theirs, result.statistics)


def xtwest() -> Rows:
    each = [{"lags": 1, "leads": 1}, {"lags": (1, 3), "leads": (0, 3), "westerlund": True}]
    for run, options in zip(reference("westerlund_ecm")["runs"], each, strict=True):
        data = panel("health_spending.csv")
        model = pc.WesterlundECMTest("loghex ~ loggdp", data, trend="ct", bandwidth=3, **options)
        yield from beside(f"`{run['command']}`", run["z"], model.fit("asymptotic").statistics)


def cce_cointegration() -> Rows:
    for run in reference("cce_cointegration")["runs"]:
        formula, options = "np.log(price) ~ np.log(income)", run["options"]
        result = pc.CCECointegrationTest(formula, panel(run["data"]), **options).fit("asymptotic")
        yield f"`lags={options['lags']}`", "cadf", run["figures"]["cadf_p"], result.stat


def pre_tests() -> Rows:
    runs, grunfeld = reference("unit_roots_and_cce"), panel("grunfeld.csv")

    def fit(test: type, formula: str = "value", data: Any = grunfeld, **options: Any) -> Any:
        return test(formula, data, **options).fit("asymptotic").statistics

    own = iter(runs["grunfeld.csv"])
    for trend in ("c", "ct"):
        run = next(own)
        theirs = {"homogeneous": run["z"], "heterogeneous": run["z_heteroskedastic"]}
        ours = fit(pc.PanelKPSSTest, trend=trend, bandwidth=0)
        yield from beside(f"EViews 9.5: Hadri, {run['exo']}", theirs, ours)
    figures = [
        *(fit(pc.ImPesaranShinTest, lags=lags) for lags in (0, 2, 4)),
        *(fit(pc.FisherADFTest, lags=2)[[name]] for name in ("Pm", "Z", "L")),
        *(fit(pc.LevinLinChuTest, lags=0, trend=trend) for trend in ("n", "c", "ct")),
        fit(pc.ImPesaranShinTest, data=grunfeld[:190], lags=0),
        *(
            fit(pc.CrossSectionDependenceTest, "inv ~ value + capital", slopes=slopes)
            for slopes in ("individual", "common")
        ),
        *(
            fit(pc.CIPSTest, "gsp", panel("produc.csv"), lags=2, trend=trend, truncated=truncated)
            for truncated in (False, True)
            for trend in ("ct", "c", "n")
        ),
        fit(pc.LevinLinChuTest, "lnrxrate", panel("penn_real_rates.csv"), lags="aic", max_lags=1),
    ]
    rest = [*own, *runs["produc.csv"][:6], *runs["penn_real_rates.csv"]]
    for run, ours in zip(rest, figures, strict=True):
        theirs = next(run[key] for key in ("statistic", "z", "cips", "adjusted_t") if key in run)
        name = f"`{run['command']}`" if "command" in run else f"gretl: {run['test']}"
        yield name, ours.index[0], theirs, ours.iloc[0]


def estimators() -> Rows:
    run, data = reference("long_run")["runs"][0], panel("pedroni_ppp.csv")
    for name, estimator in ("fmols", pc.PanelFMOLS), ("dols", pc.PanelDOLS):
        for key in ("no_time_dummies", "time_dummies"):
            options = {"bandwidth": 5, "time_effects": key == "time_dummies"}
            options |= {"leads_lags": 5} if name == "dols" else {}
            result, theirs = (
                estimator("logexrate ~ logratio", data, **options).fit(),
                run[f"group_mean_{key}"],
            )
            title = f"RATS: group-mean {name.upper()}, 5 lags, {key.replace('_', ' ')}"
            yield title, "slope", theirs[name], result.params.item()
            yield title, "`group_t(1)`", theirs[f"{name}_t"], result.group_t(1).item()
    formula = "np.log(gsp) ~ np.log(pcap) + np.log(pc) + np.log(emp) + unemp"
    for run, method in zip(
        reference("unit_roots_and_cce")["produc.csv"][6:], ("group", "pooled"), strict=True
    ):
        result = pc.CommonCorrelatedEffects(formula, panel("produc.csv"), method=method).fit()
        for key, ours in ("coef", result.params), ("se", result.bse):
            for (name, theirs), value in zip(run[key].items(), ours, strict=True):
                yield f"`{run['command']}`", f"{name}, {key}", theirs, value


def dynamics() -> Rows:
    def slopes(title: str, run: dict[str, Any], result: Any, keys: list[str]) -> Rows:
        for key, ours, kind in zip(keys, [result.params, result.bse], ["coef", "se"], strict=True):
            for theirs, (name, value) in zip(run[key], ours.items(), strict=True):
                yield title, f"{name}, {kind}", round(theirs, 7), value

    def ardl(run: dict[str, Any], formula: str, data: pd.DataFrame, **options: Any) -> Rows:
        result = pc.PanelARDL(formula, data, **options).fit("analytic")
        title = f"`{run['command']}`" if "command" in run else run["what"]
        yield from slopes(title, run, result, ["long_run", "long_run_se"])
        speed = run["adjustment"] if "adjustment" in run else run["short_run"][0]
        yield title, "adjustment", round(speed, 7), result.adjustment

    data, rates = panel("oecd_consumption.csv").query("year >= 1961"), panel("reer_feer.csv")
    runs = reference("panel_ardl_consumption")["runs"]
    for run, method in zip(runs[:3], ["pmg", "dfe", "mg"], strict=True):
        yield from ardl(run, "c ~ pi + y", data, method=method)
    yield from ardl(reference("panel_ardl_exchange_rates")["runs"][3], "logfeer ~ logreer", rates)
    run = reference("cs_ardl")["runs"][0] | {"command": "csdm(logreer ~ logfeer, model='cs_ardl')"}
    yield from ardl(run, "logreer ~ logfeer", rates, method="mg", average_lags=2)
    run = next(run for run in reference("more_methods")["runs"] if run["method"] == "system_pmg")
    model = pc.PanelARDL("loghex ~ loggdp", panel(run["data"]), method="system", order=(2, 2))
    theirs, ours = round(run["figures"]["params"][0], 7), model.fit("analytic").params["loggdp"]
    yield "multicoint's `SPMG(p=2)`", "loggdp, coef", theirs, ours
    run = reference("xtdcce2")["runs"][3]
    result = pc.CommonCorrelatedEffects("logreer ~ logfeer", rates, averages="logreer").fit()
    yield from slopes(f"`{run['command']}`", run, result, ["mean", "se"])
    runs = reference("dumitrescu_hurlin")["runs"]
    for run, formula, options in [
        (runs[1], "inv ~ value", {"lags": 2}),
        (runs[-1], "creditgdp ~ gdpgpc", {"lags": "aic", "max_lags": 7}),
    ]:
        result = pc.GrangerCausalityTest(formula, panel(run["data"]), **options).fit("asymptotic")
        theirs = {"z_tilde": round(run["ztilde"], 7), "z_bar": round(run["zbar"], 7)}
        yield from beside(f"`{run['command']}`", theirs, result.statistics)


def breaks() -> Rows:
    def one_series(name: str) -> pd.DataFrame:
        return pd.read_csv(SHARED / "data" / name).assign(entity=1).set_index(["entity", "t"])

    strucchange, _, mbreaks = reference("bai_perron")["runs"]
    result = pc.StructuralBreakTest("rate", one_series(mbreaks["data"])).fit("asymptotic")
    figures = [round(f, 6) for f in mbreaks["sup_f"] + mbreaks["sequential"][1:4]]
    theirs = dict(zip(result.table.index[1:], figures, strict=False))
    yield from beside("mbreaks: `dotest` and `doseqtests`", theirs, result.statistics)
    yield "strucchange: `breakpoints`", "SSR", round(strucchange["ssr"], 6), result.ssr[2]

    formula = "diff(deaths) ~ lag(diff(cases), 1) + lag(diff(cases), 2) + lag(diff(cases), 3)"
    one, *_, many = reference("xtbreak")["runs"]
    for run, data, options in [
        (one, one_series(one["data"]), {}),
        (many, panel(many["data"]), {"trim": 0.1, "robust": True}),
    ]:
        model = pc.StructuralBreakTest(formula, data, shift="slopes", convention="stata", **options)
        result = model.fit("asymptotic")
        theirs = {"udmax": run["udmax"]} | {
            f"sequential_{m}": run["sequential"][m - 1] for m in (2, 3)
        }
        yield from beside(f"`{run['command']}`", theirs, result.statistics)
        yield f"`{run['command']}`", "SSR", run["ssr"], result.ssr[len(run["dates"])]


def xtunitroot() -> Rows:
    names = {"t_bar": "cips", "z_t_bar": "w_tbar", "z": "homogeneous"}
    for run in reference("stata_xtunitroot")["runs"]:
        if "class" in run:
            model = getattr(pc, run["class"])(
                "y", panel(run["data"]), convention="stata", **run["options"]
            )
            ours = model.fit("asymptotic").statistics
            for figure, theirs in run["figures"].items():
                name = names.get(figure, figure)
                name = "heterogeneous" if "robust" in run["command"] else name
                if name in ours:
                    yield f"`{run['command']}`", name, round(theirs, 4), ours[name]
    for run in reference("breitung")["runs"]:
        result = pc.BreitungTest("y", panel(run["data"]), **run["options"]).fit("asymptotic")
        yield from beside(f"`{run['command']}`", rounded(run["figures"]), result.statistics)
    for run in reference("harris_tzavalis")["runs"]:
        trend, is_plain = run["options"].values()
        convention = "paper" if is_plain else "stata"
        model = pc.HarrisTzavalisTest("y", panel(run["data"]), trend=trend, convention=convention)
        yield (
            f"`{run['command']}`",
            "z",
            round(run["figures"]["z"], 4),
            model.fit("asymptotic").stat,
        )


def further() -> Rows:
    for run in reference("variance_ratio")["runs"]:
        options = {"trend": run["options"]["trend"], "time_effects": run.get("demean", False)}
        formula = f"y ~ {' + '.join(run['x'])}"
        model = pc.VarianceRatioTest(formula, panel(run["data"]), convention="stata", **options)
        theirs = {"panel" if run["options"]["pooled"] else "group": run["figures"]["z"]}
        yield from beside(
            f"`{run['command']}`", rounded(theirs), model.fit("asymptotic").statistics
        )

    (run,) = reference("panel_rank")["runs"]
    data = panel(run["data"])
    orders = zip(sorted(data.index.unique(0)), run["options"]["orders"], strict=True)
    lags = {country: order - 1 for country, order in orders}
    result = pc.PanelRankTest("s + m + y + p", data, lags=lags, n_factors=8).fit("asymptotic")
    for name, key in ("fisher", "P"), ("lr_bar", "lr_bar"):
        for rank, theirs in enumerate(run["figures"][key]):
            yield (
                "pvars: `pcoint.SL`",
                f"{name}, rank {rank}",
                theirs,
                result.rank_table[name][rank],
            )

    (run,) = reference("panicr")["runs"]
    result = pc.PANICTest("y", panel(run["data"]), **run["options"]).fit("asymptotic")
    ratio = result.unit_statistics["t"].iloc[0] * (668 / 660) ** 0.5
    yield "PANICr: `panic04`", "the first t-ratio", round(run["figures"]["t"][0], 6), ratio

    (run,) = reference("dependence")["runs"]
    model = pc.CrossSectionDependenceTest("logreer", panel("reer_feer.csv"), all_statistics=True)
    theirs = {name: run[name] for name in ("cd", "cd_star")}
    yield from beside("`xtcd2 logreer`", theirs, model.fit("asymptotic").statistics)

    runs = reference("xthst")["runs"]
    for run, formula, options in [
        (runs[0], "y ~ x + z", {}),
        (runs[2], "y ~ x + z + w", {"controls": "w"}),
        (runs[5], "y ~ x + z", {"hac": True, "bandwidth": 0}),
        (runs[7], "y ~ x + z", {"hac": True, "kernel": "qs", "bandwidth": 4}),
    ]:
        model = pc.SlopeHomogeneityTest(formula, panel(run["data"]), convention="stata", **options)
        theirs = {name: run[name] for name in ("delta", "delta_adjusted")}
        yield from beside(
            f"`{run['command']}`", rounded(theirs), model.fit("asymptotic").statistics
        )


def real_panels() -> str:
    panels = {
        "OECD consumption": ("c ~ y + pi", panel("oecd_consumption.csv")),
        "US house prices": ("np.log(price) ~ np.log(income)", panel("house_prices.csv")),
        "Health spending": ("loghex ~ loggdp", panel("health_spending.csv")),
        "Exchange rates": ("log_exchange_rate ~ log_relative_price", pc.datasets.load_ppp()),
    }
    rows = []
    for name, (formula, data) in panels.items():
        result = pc.CombinedCointegrationTest(formula, data).fit(reps=4999)
        size, driver = f"{result.n_entities} x {len(result.periods)}", result.driver
        own = f"`{driver}`, {result.pvalues[driver]:.2f}"
        rows.append([name, f"`{formula}`", size, result.verdict, f"{result.pvalue:.2f}", own])
    header = ["panel", "formula", "N x T", "verdict", "p-value", "driver, and its own p-value"]
    return markdown(header, rows)


def main() -> None:
    rewrite("real_panels", real_panels())
    sources = [lm, stata, xtwest, cce_cointegration, pre_tests, estimators, dynamics, breaks]
    for source in [*sources, xtunitroot, further]:
        rows, last = [], None
        for run, figure, theirs, ours in source():
            digits = len(str(theirs).partition(".")[2])
            rows.append(["" if run == last else run, figure, theirs, f"{ours:.{digits}f}"])
            last = run
        rewrite(f"outside-{source.__name__}", markdown(["run", "figure", "theirs", "ours"], rows))


if __name__ == "__main__":
    main()
