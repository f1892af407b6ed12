"""What the studies share."""

import re
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm.inference.bootstrap import Resampler
from panelcoint_sm.inference.parallel import generator
from panelcoint_sm.inference.verdict import asymptotic_pvalues
from panelcoint_sm.simulation import Process, monte_carlo
from panelcoint_sm.simulation.process import simulated_arrays


class Study(NamedTuple):
    """``measure(seed, **cell)`` gives a row of numbers; ``render`` turns all rows into Markdown."""

    cells: list[dict[str, Any]]
    measure: Callable[..., dict[str, float]]
    render: Callable[[pd.DataFrame], str]


class Case(NamedTuple):
    """A test with its ``options``, on panels of N x T from ``null`` and perhaps ``alternative``."""

    test: type
    design: str
    n: int
    t: int
    null: Process
    options: dict[str, Any]
    alternative: Process | None = None


def grid(**axes: Iterable[Any]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def percentages(
    test: type, seed: int, n: int, t: int, null: Process, **options: Any
) -> dict[str, float]:
    """The table of `monte_carlo` as one row, with keys such as tau_bootstrap_size."""
    options = {"alternative": False, "n_jobs": 1, "progress": False, **options}
    rates = monte_carlo(test, n, t, null=null, seed=seed, **options)
    return {"_".join(key): 100 * value for key, value in rates.stack().items()}


def headline_rates(case: Case, seed: int, n_panels: int) -> dict[str, float]:
    """How often the headline rejects at 5% on the null panels: by 19 draws, and as published.

    It is what `monte_carlo` gives, but stops drawing as soon as the headline cannot reject.
    """
    frame = case.null.sample(case.n, case.t, seed)
    exog = frame.drop(columns="y") if frame.shape[1] > 1 else None
    model = case.test.from_arrays(frame["y"], exog, **case.options)
    if model.procedure().combined:
        rates = percentages(
            case.test, seed, case.n, case.t, case.null, n_panels=n_panels, **case.options
        )
        return {"rate": rates["combined_bootstrap_size"], "asymptotic": np.nan}
    rejections = []
    for number in range(n_panels):
        rng = generator(seed, number, 0)
        procedure = model.procedure(simulated_arrays(case.null, case.n, case.t, rng))
        outcome = procedure.run(procedure.sample.y)
        statistic = procedure.oriented(outcome.statistics)[0]
        resampler = Resampler(procedure, outcome)
        draws = (procedure.oriented(resampler.draw([rng]).statistics)[0, 0] for _ in range(19))
        published = (
            np.nan if procedure.untabulated else asymptotic_pvalues(procedure, outcome)[0] <= 0.05
        )
        rejections.append([all(draw > statistic for draw in draws), published])
    return dict(zip(["rate", "asymptotic"], 100 * np.mean(rejections, axis=0), strict=True))


def markdown(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def rewrite(name: str, tables: str) -> None:
    """Put ``tables`` between the markers of this name, on whichever page has them."""
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    for page in (Path(__file__).parents[2] / "docs").rglob("*.md"):
        text = block.sub(lambda m: f"{m[1]}\n{tables}\n\n{m[2]}", page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")
