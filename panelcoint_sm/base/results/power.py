"""How often a test would reject in panels that are like the user's, but do adjust."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.results.break_intervals import relation_columns
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.parallel.batches import check_options, generator, run_batches
from panelcoint_sm.parallel.blas import single_threaded_blas
from panelcoint_sm.resampling.alternative import AdjustingDGP

_MIN_SHARE_WITH_BREAKS = 1 / 3
_STREAM = 3  # Keeps these panels' random numbers apart from those of the fit's draws.


class ModelWithPower(Protocol):
    """What the simulation needs of a test."""

    time_effects: bool

    @property
    def has_unit_root_null(self) -> bool: ...

    def rejects(self, panel: Panel, inference: str, seed: int) -> bool: ...


def rejection_rates(
    model: ModelWithPower,
    panel: Panel,
    breaks: Ints,
    inference: str,
    half_lives: Iterable[float],
    n_panels: int,
    seed: int,
    n_jobs: int | None,
    progress: bool | None,
) -> pd.Series:
    """Return the share of simulated panels in which ``model`` rejects, by half-life.

    The panels are drawn from an `AdjustingDGP` of ``panel``, with shifts at the periods
    in ``breaks`` (N, breaks). The other arguments are those of ``fit`` and ``power``.
    """
    if not model.has_unit_root_null:
        raise SpecificationError(
            f"power is for tests whose null is a unit root or no cointegration, and that of "
            f"{type(model).__name__} is neither. Simulate its power with simulation.monte_carlo."
        )
    half_lives = list(half_lives) if isinstance(half_lives, Iterable) else [half_lives]
    if not half_lives:
        raise SpecificationError("half_lives is empty. Give at least one, as in (2, 8).")
    periods = [_checks.number("half_lives", each, 0.5, np.inf) for each in half_lives]
    n_panels = _checks.count("n_panels", n_panels, minimum=1, maximum=1e6)
    check_options(seed, n_jobs, progress)

    sample = panel.arrays.without_time_effects() if model.time_effects else panel.arrays
    rejected = np.zeros((n_panels, len(periods)))

    def collect(numbers: range, batch: Bools) -> None:
        rejected[numbers.start : numbers.stop] = batch

    with single_threaded_blas():
        alternative = _alternative(model, sample, breaks)
        speeds = [alternative.speed(each) for each in periods]
        task = _Trials(model, panel, inference, alternative, speeds, int(seed))
        run_batches(task, n_panels, collect, n_jobs=n_jobs, progress=progress, unit="panel")
    return pd.Series(rejected.mean(axis=0), pd.Index(half_lives, name="half_life"), name="power")


def _alternative(model: ModelWithPower, sample: PanelArrays, breaks: Ints) -> AdjustingDGP:
    """Return the generator of the panels, with the shifts at ``breaks`` if those are credible.

    A large shock passes for a break in many real series, and as a lasting shift it would cost
    power. So estimated breaks are kept only if they are clear in over a third of the entities.
    """
    options, trend = getattr(model, "breaks", BreakOptions(None)), getattr(model, "trend", "c")
    trend = trend if trend in TERMS else "c"  # The test of rank has other kinds of constant.
    dates = observations_before(breaks, sample)
    if options.n_estimated and dates.size:
        dy, dx = sample.difference(sample.y), sample.difference(sample.x)
        constant = sample.observed[:, None, 1:].astype(float)
        switching = [constant[:, : options.in_trend], dx if options.in_slopes else dx[:, :0]]
        design = BreakDesign(np.hstack(switching), np.hstack([constant, dx]))
        dates = dates * design.supports(dy, dates, sample.nobs - 1)[:, None]
        dates = dates if dates.any(axis=1).mean() > _MIN_SHARE_WITH_BREAKS else dates[:, :0]
    terms = sample.deterministic(trend)
    columns = relation_columns(sample, trend, options, dates)
    return AdjustingDGP(sample, terms, columns[:, terms.shape[1] + sample.x.shape[1] :])


@dataclass(frozen=True)
class _Trials:
    """Draws the panels with the given numbers at each of the ``speeds``, and tests them."""

    model: ModelWithPower
    panel: Panel
    inference: str
    alternative: AdjustingDGP
    speeds: list[float]
    seed: int

    def __call__(self, numbers: range) -> Bools:
        return np.array([[self._one(j, speed) for speed in self.speeds] for j in numbers])

    def _one(self, number: int, speed: float) -> bool:
        rng = generator(self.seed, number, _STREAM)
        arrays = replace(self.alternative.sample, y=self.alternative.draw(speed, rng))
        panel = replace(self.panel, arrays=arrays)
        return self.model.rejects(panel, self.inference, seed=int(rng.integers(2**63)))
