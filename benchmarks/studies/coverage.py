"""How often the estimators' intervals hold the true slope."""

from dataclasses import replace

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import Regression
from studies import Study, grid, markdown

ENDOGENOUS = Regression(root=1, ar=0.5, endogeneity=0.5)
RELATIONS = {
    "PanelFMOLS": ENDOGENOUS,
    "PanelFMOLS(bandwidth=4)": ENDOGENOUS,
    "PanelDOLS": ENDOGENOUS,
    # Its regressor is endogenous through the factor, which is what the estimator is for.
    "CommonCorrelatedEffects": Regression(root=1, ar=0.3, factor=1),
}
COV_TYPES = ("dispersion", "analytic")


def measure_coverage(seed: int, estimator: str, method: str, spread: float) -> dict[str, float]:
    process, covered, errors = replace(RELATIONS[estimator], slope_spread=spread), [], []
    name, options = estimator.split("(")[0], {"bandwidth": 4} if "(" in estimator else {}
    for number in range(1000):
        data = process.sample(20, 100, 10**6 * seed + number)
        model = getattr(pc, name)("y ~ x", data, method=method, **options)
        limits = [model.fit(cov_type).conf_int().loc["x"] for cov_type in COV_TYPES]
        covered.append([low < 1 < high for low, high in limits])
        errors.append(limits[0].mean() - 1)
    rates = dict(zip(COV_TYPES, 100 * np.mean(covered, axis=0), strict=True))
    return {"bias": np.mean(errors), **rates}


def render_coverage(cells: pd.DataFrame) -> str:
    rows = (
        cells.round(dict.fromkeys(COV_TYPES, 1))
        .assign(
            estimator=cells["estimator"].map("`{}`".format), bias=cells["bias"].map("{:.3f}".format)
        )
        .to_numpy()
    )
    return markdown(["estimator", "method", "s.d. of slopes", "bias", *COV_TYPES], rows)


STUDIES = {
    "coverage": Study(
        grid(estimator=RELATIONS, method=["group", "pooled"], spread=[0, 0.2]),
        measure_coverage,
        render_coverage,
    ),
}
