"""What the results of tests and of estimators share: the sample, its fit, and its breaks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, label, span
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.coefficients import removed_means
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class FittedPanel(ABC):
    """``residuals`` are on ``sample``. ``breaks`` are periods (N, breaks), padded with -1."""

    _is_demeaned = False

    def __init__(
        self, model: Any, panel: Panel, sample: PanelArrays, residuals: Floats, breaks: Ints
    ) -> None:
        self.model, self._panel, self._breaks = model, panel, breaks
        self._sample, self._residuals = sample, residuals
        self._is_demeaned = model._time_effects
        self.n_entities, self.nobs = len(sample.y), int(sample.nobs.sum())

    # Labelling costs more than a fit without draws, so each frame waits until it is asked for.

    @cached_property
    def periods(self) -> pd.Index:
        return self._panel.time.labels[self._sample.calendar.periods]

    @cached_property
    def resid(self) -> pd.Series:
        return self._panel.on_index(self._residuals + self._time_effects, self._sample, "resid")

    @cached_property
    def fittedvalues(self) -> pd.Series:
        panel = self._panel
        endog = panel.on_index(panel.arrays.y, panel.arrays, panel.endog_name).to_numpy()
        return (endog - self.resid).rename("fittedvalues")

    @cached_property
    def time_effects(self) -> pd.Series:
        return self._panel.on_index(self._time_effects, self._sample, "time_effects")

    @property
    def _time_effects(self) -> Floats:
        if not self._is_demeaned:
            return np.zeros(self._residuals.shape)
        return removed_means(self._panel, self._sample, self._unit_coefficients(), self._breaks)

    @abstractmethod
    def _unit_coefficients(self) -> pd.DataFrame:
        """Entity by coefficient, as in the fitted values."""

    @cached_property
    def dropped(self) -> pd.Series:
        panel = self._panel
        index = pd.Index([entity for entity, _ in panel.dropped], name=panel.entities.name)
        return pd.Series([why for _, why in panel.dropped], index, object, "reason")

    @abstractmethod
    def summary(self, units: bool = False) -> Summary:
        """A report for text, HTML, LaTeX or CSV."""

    def break_dummies(self, trend: bool = False) -> pd.DataFrame:
        """Columns ``break_1``, ... on the data's index: 1 after the entity's break, and else 0.

        With ``trend=True`` they count the periods since the break. Rows that were left out are
        NaN.
        """
        arrays, columns = self._panel.arrays, {}
        for number, period in enumerate(self._breaks.T[:, :, None], start=1):
            after = (arrays.period > period) & (period >= 0)
            name = f"break_{number}" + "_trend" * _checks.flag("trend", trend)
            columns[name] = after.cumsum(axis=1) if trend else after
        return self._on_index(columns)

    def plot_fit(
        self, entities: Any = None, *, ax: Axes | None = None, fig: Figure | None = None
    ) -> Figure:
        """Each entity's series, with its fitted relation and its breaks.

        ``entities`` is a label or a list of them; by default all, or 20 spread over the panel.
        Every plot is drawn in ``ax``, in ``fig`` or in a new figure, and returns the figure.
        """
        from panelcoint_sm.base.plots.series import plot_fit

        return plot_fit(self, entities, ax, fig)

    def plot_breaks(self, ax: Axes | None = None, *, fig: Figure | None = None) -> Figure:
        """Who broke when, in the order of the first break."""
        from panelcoint_sm.base.plots.series import plot_breaks

        return plot_breaks(self, ax, fig)

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    def _on_index(self, columns: dict[str, Any]) -> pd.DataFrame:
        panel = self._panel
        values = {n: panel.on_index(own, panel.arrays, n).to_numpy() for n, own in columns.items()}
        return pd.DataFrame(values, panel.index)

    def _lengths(self) -> Any:
        return self._sample.nobs

    def _sample_in_words(self) -> str:
        first, last = map(label, self.periods[[0, -1]])
        lengths = span(np.unique(self._lengths()))
        observations = counted(self.nobs, "observation")
        return f"N = {self.n_entities}, T = {lengths} ({first} to {last}), {observations}"

    def _dropped_notes(self) -> list[str]:
        dropped = self._panel.dropped
        shown = "; ".join(f"{label(name)} {why}" for name, why in dropped[:5])
        more = f"; and {len(dropped) - 5:,} more" if len(dropped) > 5 else ""
        return [f"Dropped (see the attribute dropped): {shown}{more}."] * bool(dropped)
