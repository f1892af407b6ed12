"""A study as one HTML page, with its figures inside it."""

import base64
import io
from collections.abc import Callable, Iterator
from html import escape
from typing import cast

from matplotlib.figure import Figure

from panelcoint_sm._version import __version__
from panelcoint_sm.base.plots.canvas import rows_size
from panelcoint_sm.base.results.common import FittedPanel
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.base.summary.formats import Report
from panelcoint_sm.estimators.ardl import PanelARDLResults
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Key

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff; max-width: 52rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.25rem; margin-top: 2.5rem; border-bottom: 1px solid #d5dae0 }
table { border-collapse: collapse; width: 100%; margin: 1rem 0; border-block: 2px solid #56606b;
        font-variant-numeric: tabular-nums }
caption { font-weight: 600; text-align: left; padding: .3rem 0 }
th, td { padding: .25rem .6rem; text-align: right; vertical-align: top }
th:first-child { text-align: left }
tr:nth-child(even), .finding { background: #f3f6f9 }
.finding { border-left: 4px solid #0072b2; padding: .6rem .9rem; font-weight: 600 }
.wide { overflow-x: auto }
figure { margin: 1.5rem 0; text-align: center }
img { max-width: 100% }
figcaption, footer, details > div { font-size: .9rem }
figcaption, footer { color: #56606b }
summary { cursor: pointer; color: #00598c }
footer { margin-top: 3rem }
"""
_DPI = 130


def page(
    formula: str,
    findings: dict[str, str],
    sections: dict[str, Report],
    steps: dict[str, list[Key]],
    results: dict[Key, FittedPanel],
    shown: dict[str, Key | None],
) -> str:
    """Return the HTML of a study: for each topic its finding, tables, figures and full fits.

    ``findings``, ``sections`` and ``steps`` are by topic. ``shown`` names the steps whose figures
    are drawn, under the keys "test", "breaks" and "slopes".
    """
    is_relation = "Cointegration" in findings
    figures = {
        "Cointegration" if is_relation else "Integration": _test_figures(
            results, shown["test"], shown["breaks"]
        ),
        "Slopes": _slope_figures(results, shown["slopes"]),
    }
    title = f"Panel {'cointegration' if is_relation else 'stationarity'} study"
    parts = [f"<h1>{title}</h1>", _scrolling(sections["Findings"])]
    for topic, finding in findings.items():
        parts += [f"<h2>{escape(topic)}</h2>", f'<p class="finding">{escape(finding)}</p>']
        parts += [_scrolling(sections[topic]), *figures.get(topic, ())]
        parts += [
            f"<details><summary>{escape(f'In full: {key[1]} ({key[0]})')}</summary>"
            f"{_scrolling(_in_full(results[key]))}</details>"
            for key in steps[topic]
            if key in results
        ]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(formula)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            *parts,
            f"<footer>Made with panelcoint_sm {__version__}.</footer>\n</body>\n</html>\n",
        ]
    )


def _in_full(result: FittedPanel) -> Report:
    return (
        result.summary(details=True) if isinstance(result, PanelTestResults) else result.summary()
    )


def _scrolling(report: Report) -> str:
    return f'<div class="wide">{report.as_html()}</div>'


def _test_figures(
    results: dict[Key, FittedPanel], key: Key | None, dating_test: Key | None
) -> Iterator[str]:
    if key is None:
        return
    fit = cast(PanelTestResults, results[key])
    name = f"({decisions.name(key)})"
    rows = rows_size(fit.n_entities)
    n = min(fit.n_entities, 20)
    yield _image(
        fit.plot_null_distribution, (6.5, 3.8), f"The statistic among its bootstrap draws {name}."
    )
    yield _image(fit.plot_units, rows, f"The evidence in each entity {name}.")
    yield _image(fit.plot_fit, (9, 2.5 + 0.32 * n), f"The series and the fitted relation {name}.")
    if dating_test:
        yield _image(
            results[dating_test].plot_breaks,
            rows,
            f"The estimated break dates ({decisions.name(dating_test)}).",
        )
    if fit.n_factors:
        yield _image(fit.plot_factors, (10, rows[1]), f"The common factors in the errors {name}.")


def _slope_figures(results: dict[Key, FittedPanel], key: Key | None) -> Iterator[str]:
    if key is not None:
        fit = cast(PanelEstimationResults, results[key])
        for name in fit.params.index:
            caption = f"The slopes of {name} ({key[1]})."
            yield _image(fit.plot_units, rows_size(fit.n_entities), caption, slope=name)
            if isinstance(fit, PanelARDLResults):
                caption = f"The response to a lasting rise in {name} ({key[1]})."
                yield _image(fit.plot_response, (6.5, 3.8), caption, slope=name)


def _image(
    plot: Callable[..., Figure], size: tuple[float, float], caption: str, **options: str
) -> str:
    """Return a plot as an embedded PNG. It avoids pyplot, so no window or figure is left open."""
    buffer = io.BytesIO()
    plot(fig=Figure(size, layout="constrained"), **options).savefig(buffer, format="png", dpi=_DPI)
    source = base64.b64encode(buffer.getvalue()).decode()
    caption = escape(caption)
    return (
        f'<figure><img alt="{caption}" width="{size[0] * 96:.0f}" '
        f'src="data:image/png;base64,{source}"><figcaption>{caption}</figcaption></figure>'
    )
