"""A study as one HTML page, with its figures inside it."""

import base64
import io
from collections.abc import Callable, Iterator
from html import escape
from typing import Any

from matplotlib.figure import Figure

from panelcoint_sm._version import __version__
from panelcoint_sm.base.plots.canvas import rows_size
from panelcoint_sm.base.rendering import Report
from panelcoint_sm.report import steps
from panelcoint_sm.report.reading import Reading
from panelcoint_sm.report.steps import Steps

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
    formula: str, sections: dict[str, Report], readings: dict[str, Reading], done: Steps
) -> str:
    figures = {"Cointegration": _test_figures(done), "Slopes": _slope_figures(done)}
    parts = ["<h1>Panel cointegration study</h1>", _scrolling(sections["Findings"])]
    for topic, own in readings.items():
        parts += [f"<h2>{topic}</h2>", f'<p class="finding">{escape(own.finding)}</p>']
        parts += [_scrolling(sections[topic]), *figures.get(topic, ())]
        parts += [
            f"<details><summary>{escape(f'In full: {key[1]} ({key[0]})')}</summary>"
            f"{_scrolling(done.results[key].summary())}</details>"
            for key in own.keys
            if key in done.results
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


def _scrolling(report: Any) -> str:
    return f'<div class="wide">{report.as_html()}</div>'


def _test_figures(done: Steps) -> Iterator[str]:
    if (key := done.believed) is None:
        return
    fit, name = done.results[key], f"({key[1]})"
    rows, n = rows_size(fit.n_entities), min(fit.n_entities, 20)
    yield _image(fit.plot_null_distribution, (6.5, 3.8), f"The statistic among its draws {name}.")
    yield _image(fit.plot_units, rows, f"The evidence in each entity {name}.")
    yield _image(fit.plot_fit, (9, 2.5 + 0.32 * n), f"The series and the fitted relation {name}.")
    if broken := done.first(steps.COMBINED) or done.broken:
        yield _image(done.results[broken].plot_breaks, rows, f"The best dates ({broken[1]}).")
    if fit.n_factors:
        yield _image(fit.plot_factors, (10, rows[1]), f"The common factors in the errors {name}.")


def _slope_figures(done: Steps) -> Iterator[str]:
    if (key := done.estimate) is not None:
        fit = done.results[key]
        for name in fit.params.index:
            caption = f"The slopes of {name} ({key[1]})."
            yield _image(fit.plot_units, rows_size(fit.n_entities), caption, slope=name)


def _image(
    plot: Callable[..., Any], size: tuple[float, float], caption: str, **options: Any
) -> str:
    """Drawn without pyplot, so that no window opens and no figure is left behind."""
    buffer = io.BytesIO()
    plot(fig=Figure(size, layout="constrained"), **options).savefig(buffer, format="png", dpi=_DPI)
    source, caption = base64.b64encode(buffer.getvalue()).decode(), escape(caption)
    return (
        f'<figure><img alt="{caption}" width="{size[0] * 96:.0f}" '
        f'src="data:image/png;base64,{source}"><figcaption>{caption}</figcaption></figure>'
    )
