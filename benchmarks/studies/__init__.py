"""What the studies share."""

import re
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm.inference.bootstrap import Resampler
from panelcoint_sm.inference.combination import combine
from panelcoint_sm.inference.pvalues import asymptotic_pvalues
from panelcoint_sm.parallel.batches import generator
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


def model_of(case: Case, seed: int) -> Any:
    frame = case.null.sample(case.n, case.t, seed)
    exog = frame.drop(columns="y") if frame.shape[1] > 1 else None
    return case.test.from_arrays(frame["y"], exog, **case.options)


def verdicts(case: Case, seed: int, n_panels: int, *, for_size: bool) -> pd.Series:
    """The combined test's verdict on each panel, from 19 draws or, ``for_size``, from 99.

    The bootstrap and the placebo test must both reject. With 19 draws each they seldom do, which
    understates the power a little, and would understate the size a lot. To save time, a study of
    size gives up on a panel if five of the first 19 draws are as extreme as it is.
    """

    def verdict(number: int) -> str:
        model = model_of(case, number)
        if for_size:
            procedure = model.procedure()
            outcome = procedure.run(procedure.sample.y)
            for reps, highest in [(19, 0.25), (99, 0.05)]:
                if combine(procedure, outcome, reps, number, 1, False)[1].pvalues[0] > highest:
                    return "no evidence"
        return model.fit(reps=99 if for_size else 19, seed=number, n_jobs=1, progress=False).verdict

    return pd.Series([verdict(10**6 * seed + number) for number in range(n_panels)])


def headline_rates(case: Case, seed: int, n_panels: int, for_size: bool = True) -> dict[str, float]:
    """How often the headline rejects at 5% on the null panels: by 19 draws, and as published.

    It is what `monte_carlo` gives, but stops drawing as soon as the headline cannot reject. For
    the combined test, see `verdicts`.
    """
    model = model_of(case, seed)
    if model.procedure().combined:
        positive = verdicts(case, seed, n_panels, for_size=for_size) != "no evidence"
        return {"rate": 100 * positive.mean(), "asymptotic": np.nan}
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
