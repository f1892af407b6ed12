"""An estimated relation, evaluated on the rows of any frame."""

import re

import numpy as np
import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.results.common import Model
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula import evaluate_formula
from panelcoint_sm.panel.formula.syntax import with_tilde
from panelcoint_sm.panel.index import RowIndex, as_frame
from panelcoint_sm.panel.time import TimeAxis

_STATEFUL = re.compile(r"(?<![\w.])(center|standardize|scale|bs|cr|cc|te)\(")
_LEFT_SIDE = re.compile(r"""(?:`[^`]*`|"[^"]*"|'[^']*'|[^~])*""")
_IMPULSE = re.compile(r"(?:lag\()?diff\(break_(\d+)\)(?:, (\d+)\))?")


class PredictionRows:
    """The rows of ``data``, placed among the entities and periods of a fitted ``panel``.

    ``breaks`` (N, breaks) are the periods of the fit's breaks. Unless ``needs_y``, the frame may
    lack the dependent variable.

    Attributes
    ----------
    y, x : (rows,) and (K, rows) arrays
    entity : (rows,) array
        Positions in the panel, and -1 for an entity that the fit dropped.
    since : (breaks, rows) array
        The periods since each of the entity's breaks: at most 0 before it, and 0 if it has none.
    """

    def __init__(
        self, data: pd.DataFrame, model: Model, panel: Panel, breaks: Ints, *, needs_y: bool
    ) -> None:
        formula = with_tilde(model.formula)
        if stateful := _STATEFUL.search(formula):
            raise SpecificationError(
                f"{stateful[1]}() would be fitted anew to these rows, and so mean something else. "
                "Make it a column, for the fit and for predict."
            )
        frame = as_frame(data)
        self.index = frame.index
        self.skip_holes = model.gaps == "ignore"
        self.rows = RowIndex.from_frame(frame, model.entity, model.time)
        if not needs_y:
            frame = frame.assign(_not_needed=1.0)
            formula = _LEFT_SIDE.sub("_not_needed ", formula, count=1)
        names, values, _ = evaluate_formula(
            formula, frame, self.rows, skip_holes=self.skip_holes, one_variable=False
        )
        if len(names) != 1 + len(panel.exog_names):
            raise PanelDataError(
                f"The formula gives {listing(names[1:])} here, but {listing(panel.exog_names)} "
                "were fitted. Pass a frame with the columns of that fit."
            )
        self.y = values[0]
        self.x = values[1:]
        self.entity = _positions(self.rows.entities, panel)[self.rows.entity]
        self.period, self.trend = self._placed(panel)
        dates = observations_before(breaks, panel.arrays)[self.entity].T
        self.since = np.where(dates > 0, self.trend - dates, 0)

    def earlier(self, values: Floats, lag: int) -> Floats:
        """Return ``values`` (..., rows) at this ``lag``, or NaN where the frame lacks it."""
        source = self.rows.earlier(lag, skip_holes=self.skip_holes)
        return np.where(source >= 0, values[..., source], np.nan)

    def long_run(self, slopes: Floats, regressors: list[int]) -> Floats:
        """Return theta'x (rows,) for those ``regressors``, with ``slopes`` (N, S) by regime."""
        if not regressors:
            return np.zeros(len(self.y))
        by_regime = slopes.reshape(len(slopes), -1, len(regressors))
        regime = np.minimum((self.since > 0).sum(axis=0), by_regime.shape[1] - 1)
        return np.einsum("rk,kr->r", by_regime[self.entity, regime], self.x[regressors])

    def terms(self, coefficients: pd.DataFrame, common: pd.DataFrame) -> Floats:
        """Return the sum (rows,) of the terms, each times the entity's coefficient.

        ``coefficients`` is a result's ``unit_terms``, and ``common`` is its ``common_terms``.
        """
        if common.shape[1] and (outside := self.period < 0).any():
            period = self.rows.time.labels[self.rows.period[outside.argmax()]]
            raise PanelDataError(
                f"{label(period)} is outside the fitted sample, and the common factors are known "
                "only inside it. Leave out such periods, or fit again with them."
            )
        total = np.zeros(len(self.entity))
        for name, by_entity in coefficients.items():
            values = common[name].to_numpy()[self.period] if name in common else self._term(name)
            total += by_entity.fillna(0).to_numpy()[self.entity] * values
        return total

    def labelled(self, values: Floats) -> pd.Series:
        """Return ``values`` (rows,) on the frame's index, with NaN for dropped entities."""
        return pd.Series(np.where(self.entity >= 0, values, np.nan), self.index, name="predicted")

    def _term(self, name: str) -> Floats:
        """Return the values (rows,) of the deterministic term of this name."""
        if name == "const":
            return np.ones(len(self.entity))
        if name == "trend":
            return self.trend.astype(float)
        if impulse := _IMPULSE.fullmatch(name):
            return (self.since[int(impulse[1]) - 1] == 1 + int(impulse[2] or 0)).astype(float)
        number, _, kind = name.removeprefix("break_").partition(":")
        since = np.maximum(self.since[int(number) - 1], 0)
        return (since if kind == "trend" else since > 0).astype(float)

    def _placed(self, panel: Panel) -> tuple[Ints, Ints]:
        """Return each row's period in the panel, or -1, and its trend, even beyond the ends."""
        old, new = panel.time.meaning, self.rows.time.meaning
        if old.dtype.kind != new.dtype.kind:
            raise PanelDataError(
                f"The time label {self.rows.time.labels[0]!r} is not of the kind that was fitted, "
                f"such as {panel.time.labels[0]!r}. Write them alike."
            )
        axis, _ = TimeAxis.from_labels(old.append(new).unique())
        ticks = axis.ticks[axis.meaning.get_indexer(old)]
        if not np.array_equal(ticks - ticks[0], panel.time.ticks):
            raise PanelDataError("These periods do not have the frequency of those fitted.")
        tick = axis.ticks[axis.meaning.get_indexer(new)][self.rows.period]

        arrays = panel.arrays
        trend = np.zeros(len(tick), dtype=np.int64)
        for i in np.unique(self.entity[self.entity >= 0]):
            is_entity = self.entity == i
            fitted = ticks[arrays.period[i, arrays.observed[i]]]
            inside = np.clip(tick[is_entity], fitted[0], fitted[-1])
            trend[is_entity] = (
                np.searchsorted(fitted, inside, side="right") + tick[is_entity] - inside
            )
        return old.get_indexer(new)[self.rows.period], trend


def _positions(entities: pd.Index, panel: Panel) -> Ints:
    positions = panel.entities.get_indexer(entities)
    dropped = {entity for entity, _ in panel.dropped}
    if unknown := [entity for entity in entities[positions < 0] if entity not in dropped]:
        raise PanelDataError(
            f"The fit has no constant for {listing(unknown)}, which it did not see. Leave out "
            "those rows, or fit again with them."
        )
    return positions
