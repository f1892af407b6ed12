"""What a second core gains, beside what it gains for work that divides perfectly."""

from functools import partial
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

import panelcoint_sm as pc
from timings import Rows, formula, in_turns, panel, shown


def _apart(n_jobs: int) -> None:
    """Two whole fits, each on one core."""
    model = pc.CIPSTest("y", panel(50, 200))
    Parallel(n_jobs)(delayed(model.fit)(n_jobs=1, progress=False) for _ in range(2))


def table() -> Rows:
    def fit(test: type, data: pd.DataFrame, n_jobs: int, **options: Any) -> None:
        test(formula(test, data), data, **options).fit(n_jobs=n_jobs, progress=False)

    small, large, ragged = panel(25, 40), panel(50, 200), pc.datasets.load_growth().iloc[:, :2]
    works = {
        "Pedroni, 25 x 40": partial(fit, pc.PedroniTest, small),
        "LM, regime shift, 50 x 200": partial(fit, pc.PanelLMCointegration, large, shift="regime"),
        "Combined, 25 x 40": partial(fit, pc.CombinedCointegrationTest, small),
        "Panel ARDL, 25 x 40": partial(fit, pc.PanelARDL, small),
        "CIPS, 50 x 200": partial(fit, pc.CIPSTest, large),
        "Gregory-Hansen, 50 x 200": partial(fit, pc.PanelGregoryHansenTest, large),
        "LM, `load_growth()`": partial(fit, pc.PanelLMCointegration, ragged),
        "Combined, `load_growth()`": partial(fit, pc.CombinedCointegrationTest, ragged),
        "For comparison: two separate CIPS fits, in a process each": _apart,
    }
    works["Combined, `load_growth()`"](2)  # Long enough for the helper to start.
    yield ["work", "one core", "two", "faster by"]
    for name, work in works.items():
        one, two, ratio = in_turns(partial(work, 1), partial(work, 2), 4)
        yield [name, shown(one), shown(two), f"{ratio:.2f}x"]
