"""On real panels, which are ragged, and whole studies of them."""

from functools import partial

import pandas as pd

import panelcoint_sm as pc
from timings import Rows, in_turns, seconds, shown

GROWTH = "log_output ~ log_capital"
WITH_FACTORS = [
    (pc.PanelLMCointegration, {}),
    (pc.BanerjeeCarrionTest, {}),
    (pc.CombinedCointegrationTest, {}),
    (pc.DurbinHausmanTest, {}),
    (pc.PanelRankTest, {"n_factors": 2}),
    (pc.PANICTest, {}),
    (pc.BaiCarrionTest, {}),
    (pc.HarrisLeybourneMcCabeTest, {}),
    (pc.FactorKPSSTest, {}),
]


def balanced_part(data: pd.DataFrame) -> pd.DataFrame:
    """The countries that have every year from 1970."""
    later = data.query("year >= 1970")
    return later.groupby(level=0).filter(lambda rows: len(rows) == 48)


def ragged() -> Rows:
    whole = pc.datasets.load_growth()
    part = balanced_part(whole)

    def fit(test: type, options: dict[str, object], data: pd.DataFrame) -> None:
        formula = "log_output" if test.one_variable else GROWTH
        test(formula, data, **options).fit(n_jobs=1, progress=False)

    yield ["test", "ragged", "balanced", "for each row"]
    for test, options in WITH_FACTORS:
        works = (partial(fit, test, options, data) for data in (whole, part))
        first, second, ratio = in_turns(*works, patience=0, fewest=3)
        name = f"`{test.__name__}`" + "".join(f", `{k}={v!r}`" for k, v in options.items())
        yield [name, shown(first), shown(second), f"{ratio * len(part) / len(whole):.1f}x"]


def studies() -> Rows:
    yield ["`analyze` on", "measured"]
    for name, formula in [
        ("load_ppp", "log_exchange_rate ~ log_relative_price"),
        ("load_growth", GROWTH),
    ]:
        data = getattr(pc.datasets, name)()
        work = partial(pc.analyze, formula, data, progress=False)
        yield [f'`{name}()`, `"{formula}"`', shown(seconds(work))]
