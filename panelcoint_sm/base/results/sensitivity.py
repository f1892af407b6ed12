"""The same test under other reasonable choices, and without each entity in turn."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from panelcoint_sm._text import enumerated, format_pvalue, label
from panelcoint_sm.base.options.declaration import values_of
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.parallel.progress import study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

    from panelcoint_sm.base.results.tests import PanelTestResults

AS_FITTED, WITHOUT = "as fitted", "without entity"
# What the conclusion calls each choice, and how it gives the values at which the decision changes.
_IN_WORDS = {
    "factors": ("the number of factors", "with {}"),
    "lags": ("the number of lags", "with {}"),
    "bandwidth": ("the bandwidth", "with {}"),
    "trim": ("the trimming", "with {}"),
    "terms": ("the deterministic terms", "with {}"),
    "breaks": ("the treatment of breaks", "with {}"),
    WITHOUT: ("single entities", "without {}"),
}
_LAGS, _BANDWIDTHS, _TRIMS, _MAX_FACTORS = (0, 1, 2, 4), (2, 4, 8), (0.1, 0.15, 0.2), 5


class Sensitivity:
    """A table of one test under other choices. It shows itself in a notebook.

    Attributes
    ----------
    table : DataFrame
        A row for each choice and value, starting with the test as it was fitted. The columns are
        the headline ``statistic``, its ``pvalue`` and ``pvalue_asymptotic``, and whether it
        ``rejects`` at the 5% level.
    conclusion : str
        One sentence on what the decision depends on.
    skipped : dict
        For each (choice, value) that the test or the data does not allow, the reason.
    """

    def __init__(
        self, title: str, null: str, table: pd.DataFrame, skipped: dict[tuple[str, str], str]
    ) -> None:
        self.title = title
        self.table = table
        self.skipped = skipped
        self.conclusion = _conclusion(table["rejects"], null)

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of ``table``."""
        return self.table.copy()

    def summary(self) -> Summary:
        """The table and its conclusion, for text, HTML, LaTeX or CSV."""
        from panelcoint_sm.base.summary.formats import Report, Table  # Slow to import.

        rows = [
            [*key, f"{statistic:.3f}", format_pvalue(pvalue), "yes" if rejects else "no"]
            for key, statistic, pvalue, _, rejects in self.table.itertuples(name=None)
        ]
        header = ["choice", "value", "statistic", "p-value", "rejects"]
        return Report([Table(self.title, header, rows)], [self.conclusion])

    def plot(
        self,
        ax: Axes | None = None,
        *,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """Plot the p-value under each choice, beside the 5% level."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.evidence import plot_sensitivity

        return plot_sensitivity(self.table["pvalue"], Target(ax, fig, figsize))

    def __repr__(self) -> str:
        return str(self.summary().as_text())

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())


class _Variant(NamedTuple):
    """A row's labels, with the options that it changes and the panel that it uses."""

    choice: str
    value: str
    options: dict[str, object]
    panel: Panel


def refit(result: PanelTestResults, n_jobs: int | None, progress: bool | None) -> Sensitivity:
    """Fit the model of ``result`` again under each of the `_variants`, with the same inference."""
    model: Any = result.model
    options = values_of(model)
    variants = list(_variants(options, result))
    rows = {(AS_FITTED, ""): result.table.iloc[0]}
    skipped = {}
    with study(len(variants), progress) as start_step:
        for choice, value, changes, panel in variants:
            start_step(f"{choice}: {value}")
            try:
                fit = type(model)(data=panel, **options | changes).fit(
                    result.inference, result.reps or 499, result.seed, n_jobs, progress
                )
            except (PanelDataError, SpecificationError) as error:
                skipped[choice, value] = str(error)
            else:
                rows[choice, value] = fit.table.iloc[0]
    table = pd.DataFrame(rows).T[["statistic", "pvalue", "pvalue_asymptotic"]].astype(float)
    table = table.assign(rejects=table["pvalue"] <= LEVEL).rename_axis(["choice", "value"])
    return Sensitivity(f"Sensitivity: {result.title}", result.null, table, skipped)


def _variants(options: dict[str, Any], result: PanelTestResults) -> Iterator[_Variant]:
    """Yield the other values of those ``options`` that the test has, and then its subsamples."""
    panel = result.panel

    def others(choice: str, option: str, values: tuple[Any, ...]) -> Iterator[_Variant]:
        for value in values if option in options else ():
            if value != options[option]:
                text = describe_terms(value, time_effects=False) if option == "trend" else value
                yield _Variant(choice, str(text), {option: value}, panel)

    if options.get("n_factors") is not None:
        most = max(_MAX_FACTORS, result.n_factors)
        yield from others("factors", "n_factors", tuple(range(most + 1)))
    yield from others("lags", "lags", _LAGS)
    if "lags" not in options and options.get("hac", True):
        yield from others("bandwidth", "bandwidth", _BANDWIDTHS)
    if result._estimates_dates:
        yield from others("trim", "trim", _TRIMS)
    yield from others("terms", "trend", ("c", "ct"))
    if options.get("shift"):
        none = {"shift": None, "n_breaks": None, "break_dates": None, "common_break": False}
        changes = {name: value for name, value in none.items() if name in options}
        yield _Variant("breaks", "no break", dict(changes), panel)
    elif "shift" in options:
        yield _Variant("breaks", "a level shift", {"shift": "level"}, panel)
    for position, entity in enumerate(panel.entities if len(panel.entities) > 1 else ()):
        yield _Variant(WITHOUT, label(entity), {}, panel.without({position: "was left out"}))


def _conclusion(rejects: pd.Series, null: str) -> str:
    """Return a sentence that names the choices under which ``rejects`` differs from its first."""
    verb, opposite = "rejects", "does not reject"
    if not rejects.iloc[0]:
        verb, opposite = opposite, verb
    start = f"At the {LEVEL:.0%} level the test {verb} the null of {null}"
    changed = rejects[rejects != rejects.iloc[0]]
    if changed.empty:
        return f"{start}, and none of the {len(rejects) - 1:,} other choices changes that."
    parts = []
    for choice, rows in changed.groupby(level=0, sort=False):
        name, phrase = _IN_WORDS[choice]
        values = enumerated(rows.index.get_level_values(1), last="or", most=6)
        parts.append(f"{name} (it {opposite} {phrase.format(values)})")
    return f"{start}, but that depends on {enumerated(parts, most=len(parts))}."
