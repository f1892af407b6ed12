"""What the results of tests and of estimators share: the sample, its fit, and its breaks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import label
from panelcoint_sm._typing import Floats, Gaps, Ints
from panelcoint_sm.base.results.coefficients import removed_means
from panelcoint_sm.base.summary.specification import describe_sample
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import spelled
from panelcoint_sm.storage.stored import Stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

_MAX_DROPPED_SHOWN = 5


class Model(Protocol):
    """What a result needs of the model that it came from."""

    formula: str
    entity: Hashable
    time: Hashable
    gaps: Gaps
    time_effects: bool

    def fit(self) -> FittedPanel: ...


class FittedPanel(Stored, ABC):
    """The base class of the results of tests and estimators.

    Parameters
    ----------
    model, panel
        The model that was fitted, and the data that it used.
    sample
        The panel's arrays as the method used them, perhaps without the ends of each entity.
    residuals : (N, T) array
        The residuals of the fitted relation on ``sample``.
    breaks : (N, breaks) array
        The last period of each old regime, as a position among the panel's time labels. It is
        -1 where there is no break.
    """

    title: str
    specification: dict[str, str]
    notes: list[str]

    _stored: ClassVar[tuple[str, ...]] = (
        *("model", "panel", "title", "specification", "notes", "dropped", "_breaks"),
        *("n_entities", "nobs", "periods", "sample_description"),
        *("resid", "fittedvalues", "time_effects"),
    )
    _transient: ClassVar[tuple[str, ...]] = ("_sample", "_residuals")

    def __init__(
        self, model: Model, panel: Panel, sample: PanelArrays, residuals: Floats, breaks: Ints
    ) -> None:
        self.model = model
        self.panel = panel
        self.n_entities = len(sample.y)
        self.nobs = int(sample.nobs.sum())
        self._breaks = breaks
        self._sample = sample
        self._residuals = residuals

    # Labelling costs more than a fit without draws, so each frame waits until it is asked for.

    @cached_property
    def periods(self) -> pd.Index:
        return self.panel.time.labels[self._sample.calendar.periods]

    @cached_property
    def sample_description(self) -> str:
        return describe_sample(self.periods, self._sample.nobs)

    @cached_property
    def resid(self) -> pd.Series:
        return self.panel.on_index(self._residuals + self._removed(), self._sample, "resid")

    @cached_property
    def fittedvalues(self) -> pd.Series:
        panel = self.panel
        endog = panel.on_index(panel.arrays.y, panel.arrays, panel.endog_name).to_numpy()
        return (endog - self.resid).rename("fittedvalues")

    @cached_property
    def time_effects(self) -> pd.Series:
        return self.panel.on_index(self._removed(), self._sample, "time_effects")

    @cached_property
    def dropped(self) -> pd.Series:
        panel = self.panel
        index = pd.Index([entity for entity, _ in panel.dropped], name=panel.entities.name)
        return pd.Series([why for _, why in panel.dropped], index, object, "reason")

    @abstractmethod
    def summary(self, units: bool = False) -> Summary:
        """Return a report for text, HTML, LaTeX or CSV. ``units`` adds a row for each entity."""

    def break_dummies(self, trend: bool = False) -> pd.DataFrame:
        """Columns ``break_1``, ... on the data's index: 1 after the entity's break, and else 0.

        With ``trend=True`` they count the periods since the break. Rows that were left out are
        NaN.
        """
        trend = _checks.flag("trend", trend)
        columns = {}
        for number, period in enumerate(self._breaks.T[:, :, None], start=1):
            after = (self.panel.arrays.period > period) & (period >= 0)
            if trend:
                columns[f"break_{number}_trend"] = after.cumsum(axis=1)
            else:
                columns[f"break_{number}"] = after
        return self._on_index(columns)

    def plot_fit(
        self,
        entities: Hashable | Iterable[Hashable] = None,
        *,
        ax: Axes | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """Each entity's series, with its fitted relation and its breaks.

        ``entities`` is a label or a list of them; by default all, or 20 spread over the panel.
        Every plot is drawn in ``ax``, in ``fig`` or in a new figure of ``figsize`` inches. It
        follows your matplotlib style, and returns the figure.
        """
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.series import plot_fit

        # Without any time effects the relation would lie far from the series.
        fitted = self.fittedvalues.to_numpy() + self.time_effects.to_numpy()
        return plot_fit(
            self.panel, fitted, self._breaks, self._break_limits, entities, Target(ax, fig, figsize)
        )

    def plot_breaks(
        self,
        ax: Axes | None = None,
        *,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """Plot each entity's break dates, earliest first, with 95% intervals if estimated."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.series import plot_breaks

        return plot_breaks(self.panel, self._breaks, self._break_limits, Target(ax, fig, figsize))

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    @abstractmethod
    def _unit_coefficients(self) -> pd.DataFrame:
        """Return the coefficients behind the fitted values, with a row for each entity."""

    @cached_property
    def _break_limits(self) -> Ints | None:
        """The 95% limits (2, N, breaks) of the dates, as periods; None if there are none."""
        return None

    def _removed(self) -> Floats:
        """Return the time effects (N, T) on the sample, which are zero without that option."""
        if not self.model.time_effects:
            return np.zeros(self._residuals.shape)
        names = list(spelled(self.panel.exog_names, self.model.formula))
        params = self._unit_coefficients()
        return removed_means(self.panel, names, self._sample, params, self._breaks)

    def _on_index(self, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """Return a frame on the data's index from arrays (N, T) shaped as the panel's y."""
        panel = self.panel
        values = {
            name: panel.on_index(column, panel.arrays, name).to_numpy()
            for name, column in columns.items()
        }
        return pd.DataFrame(values, panel.index)

    def _dropped_notes(self) -> list[str]:
        """Return the note that names the entities that were left out, if there are any."""
        dropped = self.panel.dropped
        if not dropped:
            return []
        shown = "; ".join(f"{label(name)} {why}" for name, why in dropped[:_MAX_DROPPED_SHOWN])
        if len(dropped) > _MAX_DROPPED_SHOWN:
            shown += f"; and {len(dropped) - _MAX_DROPPED_SHOWN:,} more"
        return [f"Dropped (see the attribute dropped): {shown}."]
