"""What the studies share."""

import re
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from panelcoint_sm.simulation import Process, monte_carlo


class Study(NamedTuple):
    """``measure(seed, **cell)`` gives a row of numbers; ``render`` turns all rows into Markdown."""

    cells: list[dict[str, Any]]
    measure: Callable[..., dict[str, float]]
    render: Callable[[pd.DataFrame], str]


def grid(**axes: Iterable[Any]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def percentages(
    test: type, seed: int, n: int, t: int, null: Process, **options: Any
) -> dict[str, float]:
    """The table of `monte_carlo` as one row, with keys such as tau_bootstrap_size."""
    options = {"alternative": False, "n_jobs": 1, "progress": False, **options}
    rates = monte_carlo(test, n, t, null=null, seed=seed, **options)
    return {"_".join(key): 100 * value for key, value in rates.stack().items()}


def markdown(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def rewrite(name: str, tables: str) -> None:
    """Put ``tables`` between the markers of this name, on whichever page has them."""
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    for page in (Path(__file__).parents[2] / "docs").glob("*.md"):
        text = block.sub(lambda m: f"{m[1]}\n{tables}\n\n{m[2]}", page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")


def crossed(sizes: list[dict[str, int]], designs: Any) -> list[dict[str, Any]]:
    return [{"design": design, **size} for design in designs for size in sizes]


def by_size(cells: pd.DataFrame, names: list[str]) -> str:
    """A row for each design and a column for each N x T; the asymptotic range comes last."""
    rows = []
    for design, own in cells.groupby("design", sort=False):
        sizes = own[[f"{name}_bootstrap_size" for name in names]].map("{:.1f}".format)
        published = own[f"{names[0]}_asymptotic_size"]
        extent = f"{published.min():.1f} to {published.max():.1f}"
        rows.append([design, *sizes.agg(" / ".join, axis=1), extent])
    sizes = [f"{n} x {t}" for n, t in cells[["n", "t"]].drop_duplicates().to_numpy()]
    return markdown(["design", *sizes, f"asymptotic {names[0]}"], rows)
