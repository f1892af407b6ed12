"""Two departures from the papers' text with which their simulated power comes out."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.stats import norm

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, Process
from studies import Study, grid, markdown, percentages
from studies.banerjee_carrion import MODELS
from studies.banerjee_carrion_paper import INDEPENDENT


@dataclass(frozen=True)
class Unbroken(Process):
    """The 2006 paper's first case, with errors that start ``burn_in`` periods before the sample."""

    phi: float
    burn_in: int

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        errors = rng.standard_normal((self.burn_in + n_periods, n_entities))
        for t in range(1, len(errors)):
            errors[t] += (1 + self.phi) * errors[t - 1]
        x = rng.standard_normal((n_periods, n_entities)).cumsum(axis=0)
        common = rng.standard_normal((n_periods, 1)) * rng.standard_normal(n_entities)
        return x + common + errors[self.burn_in :], x[:, :, None]


def measure_burn_in(seed: int, burn_in: int) -> dict[str, float]:
    null, row = Unbroken(0, burn_in), {}
    for phi, t in [(-0.05, 100), (-0.03, 200)]:
        options = {"alternative": replace(null, phi=phi), "n_panels": 2000, "reps": 0}
        rates = percentages(pc.PanelLMCointegration, seed, 20, t, null, max_factors=3, **options)
        row[f"φ = {phi}, T = {t}"] = rates["tau_asymptotic_size_adjusted_power"]
    return row


def render_burn_in(cells: pd.DataFrame) -> str:
    published = pd.read_csv(__file__.replace("explanations.py", "lm_paper.csv"))
    published = published.set_index(["table", "case", "t", "errors"]).iloc[:, 0]
    rows = [[f"{row[0]:.0f} periods", *row[1:].round(1)] for row in cells.to_numpy()]
    rows.append(["the paper", published[3, 1, 100, "iid"], published[2, 1, 200, "iid"]])
    return markdown(["burn-in", *cells.columns[1:]], rows)


def measure_moments(seed: int, true: int, model: int) -> dict[str, float]:
    def units(process: Process, n: int, number: int, **options: object) -> pd.DataFrame:
        data = process.sample(n, 50, 1000 * seed + number)
        test = pc.PanelGregoryHansenTest("y ~ x", data, **MODELS[model], **options)
        return test.fit("asymptotic").unit_statistics[["t", "rho"]]

    fixed = units(BanerjeeCarrion(n_factors=0), 5000, 0, lags=5)
    process = BanerjeeCarrion(rho=0.8, n_factors=0, break_fraction=None, **MODELS[true])
    means = units(process, 20 * 500, 1).groupby(np.arange(20 * 500) // 20).mean()
    return (
        100 * (np.sqrt(20) * (means - fixed.mean()) / fixed.std() < norm.ppf(0.05)).mean()
    ).to_dict()


def render_moments(cells: pd.DataFrame) -> str:
    rows = []
    for cell in cells.itertuples():
        t, rho = (own[cell.model - 1] for own in INDEPENDENT[20, 50, cell.true])
        rows.append(
            [cell.true, cell.model, f"{cell.t:.1f} ({t:.1f})", f"{cell.rho:.1f} ({rho:.1f})"]
        )
    return markdown(["true model", "fitted model", "t", "rho"], rows)


STUDIES = {
    "lm-burn-in": Study(grid(burn_in=[50, 0]), measure_burn_in, render_burn_in),
    "five-lag-moments": Study(grid(true=[1, 3], model=[1, 3, 4]), measure_moments, render_moments),
}
