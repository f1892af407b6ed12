"""The size and power of a test at a given N and T."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._typing import Floats
from panelcoint_sm.base.model import AnyTest, PanelTest
from panelcoint_sm.cointegration.banerjee_carrion import BanerjeeCarrionTest
from panelcoint_sm.cointegration.base import CointegrationTest
from panelcoint_sm.cointegration.combined.placebo import placebo_test
from panelcoint_sm.cointegration.combined.procedure import CombinedProcedure
from panelcoint_sm.cointegration.lm import PanelLMCointegration
from panelcoint_sm.cointegration.mccoskey_kao import McCoskeyKaoTest
from panelcoint_sm.cointegration.rank import PanelRankTest
from panelcoint_sm.diagnostics.causality import GrangerCausalityTest
from panelcoint_sm.diagnostics.dependence import CrossSectionDependenceTest
from panelcoint_sm.diagnostics.slope_homogeneity import SlopeHomogeneityTest
from panelcoint_sm.diagnostics.structural_break import StructuralBreakTest
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.bootstrap import Resampler, bootstrap_pvalues
from panelcoint_sm.inference.combination import MIN_REPS, with_most_extreme
from panelcoint_sm.inference.pvalues import asymptotic_pvalues
from panelcoint_sm.parallel.batches import check_options, generator, run_batches
from panelcoint_sm.simulation.banerjee_carrion import BanerjeeCarrion
from panelcoint_sm.simulation.harris_leybourne_mccabe import HarrisLeybourneMcCabe
from panelcoint_sm.simulation.process import Process, simulated_arrays
from panelcoint_sm.simulation.regression import Regression
from panelcoint_sm.simulation.vector_autoregression import VectorAutoregression
from panelcoint_sm.simulation.westerlund_edgerton import WesterlundEdgerton
from panelcoint_sm.stationarity.base import StationarityTest
from panelcoint_sm.unitroot.base import UnitRootTest

# Seconds. A panel that takes less is mostly Python's work, which threads only slow down.
_THREADS_PAY_FROM = 0.04
_RESAMPLES = 200  # For the standard errors.
_MEASURES = ("size", "power", "size_adjusted_power")


def monte_carlo(
    test: type[AnyTest],
    n_entities: int,
    n_periods: int,
    *,
    null: Process | None = None,
    alternative: Process | Literal[False] | None = None,
    n_panels: int = 1000,
    level: float = 0.05,
    reps: int | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **specification: Any,
) -> pd.DataFrame:
    """How often a test rejects when its null hypothesis is true, and when it is false.

    Parameters
    ----------
    test : class
        Such as ``PanelLMCointegration``.
    n_entities, n_periods : int
    null : Process, optional
        Panels that satisfy the null. By default the design of the test's paper, with the
        ``trend`` of the specification, and its ``shift`` where the null allows breaks.
    alternative : Process or False, optional
        Panels that do not. By default ``null.alternative()``. False measures size only.
    n_panels : int
        How many of each kind.
    level : float
        The significance level.
    reps : int, optional
        Bootstrap draws for each panel. By default each panel has one, and is judged against
        those of all the panels (the warp-speed method), which is faster but can understate
        power. 0 leaves the bootstrap out. `CombinedCointegrationTest` needs separate draws for
        each panel, and by default has 19.
    seed : int
        The same seed gives the same rates, whatever ``n_jobs``.
    n_jobs : int, optional
        The number of workers. By default all cores.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds.
    **specification
        The test's options.

    Returns
    -------
    DataFrame
        A row for each statistic and kind of p-value ("bootstrap", "asymptotic"). The columns
        are the shares ``size``, ``power`` and ``size_adjusted_power``, each followed by its
        standard error, such as ``size_se``. Size-adjusted power takes its critical value
        from the null panels, so it is the same for both kinds of p-value.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> rates = pc.simulation.monte_carlo(pc.PanelLMCointegration, 20, 30, n_panels=200)
    >>> bool(rates.loc[("tau", "bootstrap"), "size"] < 0.1)
    True
    """
    if not (isinstance(test, type) and issubclass(test, PanelTest)):
        raise SpecificationError(
            f"test must be a class such as PanelLMCointegration, not {test!r}."
        )
    n_panels = _checks.count("n_panels", n_panels, minimum=20)
    level = _checks.share("level", level)
    reps = _checks.count("reps", reps, (None,))
    check_options(seed, n_jobs, progress)
    null = _checked("null", _paper_design(test, specification) if null is None else null)
    if alternative is None:
        alternative = _usual_alternative(test, null) or False
    processes = [null] if alternative is False else [null, _checked("alternative", alternative)]

    # A model of one panel of each kind checks the specification, and then serves them all.
    models = []
    for process in processes:
        frame = process.sample(n_entities, n_periods, seed)
        exog = frame.drop(columns="y") if frame.shape[1] > 1 else None
        models.append(test.from_arrays(frame["y"], exog, **specification))
    procedure = models[0].procedure()
    names = list(procedure.tails)
    if procedure.combined:
        reps = MIN_REPS if reps is None else _checks.count("reps", reps, minimum=MIN_REPS)
    records = np.empty((n_panels, len(processes), 3, len(names)))

    def collect(numbers: range, batch: Floats) -> None:
        records[numbers.start : numbers.stop] = batch

    task = _Experiment(models, processes, n_entities, n_periods, reps, level, int(seed))
    run_batches(
        task,
        n_panels,
        collect,
        n_jobs=n_jobs,
        progress=progress,
        unit="panel",
        threads_pay_from=_THREADS_PAY_FROM,
    )

    # Resampling the panels also counts the noise in the simulated critical values.
    rng = generator(seed)
    resampled = [_rates(rng.choice(records, n_panels), level, reps) for _ in range(_RESAMPLES)]
    rates, errors = _rates(records, level, reps), np.std(resampled, axis=0)
    columns: dict[str, Floats] = {}
    for name, rate, error in zip(_MEASURES, rates, errors, strict=False):
        columns |= {name: rate, f"{name}_se": error}
    has_pvalues = {"bootstrap": reps != 0, "asymptotic": not procedure.untabulated}
    index = pd.MultiIndex.from_product([names, list(has_pvalues)], names=["statistic", "inference"])
    return pd.DataFrame(columns, index=index)[[has_pvalues[kind] for _, kind in index]]


def _paper_design(test: type, specification: Mapping[str, Any]) -> Process:
    """Return the default process under the null of the class ``test``."""
    if issubclass(test, PanelLMCointegration):
        return WesterlundEdgerton(shift=specification.get("shift"))
    if issubclass(test, StructuralBreakTest):
        return HarrisLeybourneMcCabe(n_factors=1, loading=1)
    if issubclass(test, StationarityTest):
        return HarrisLeybourneMcCabe()
    if issubclass(test, UnitRootTest):
        return HarrisLeybourneMcCabe(n_factors=1, loading=1, rho=1, factor_root=1)
    if issubclass(test, CrossSectionDependenceTest | SlopeHomogeneityTest):
        return Regression()
    if issubclass(test, McCoskeyKaoTest):
        return Regression(root=1)
    if issubclass(test, GrangerCausalityTest):
        return VectorAutoregression(integrated=bool(specification.get("extra_lags")))
    trend = specification.get("trend", "c")
    if issubclass(test, BanerjeeCarrionTest):
        return BanerjeeCarrion(trend=trend, shift=specification.get("shift", "level"))
    if issubclass(test, CointegrationTest | PanelRankTest):
        return BanerjeeCarrion(trend=trend, n_factors=0)
    raise SpecificationError(f"{test.__name__} has no default design. Give one with null=.")


def _usual_alternative(test: type, null: Process) -> Process | None:
    """Return the default process on which to measure power, or None if there is none.

    ``null.alternative()`` suits the tests for which the process was written. Two tests borrow a
    process, and need another departure from it.
    """
    if issubclass(test, StructuralBreakTest):
        return replace(null, break_size=1) if isinstance(null, HarrisLeybourneMcCabe) else None
    if issubclass(test, McCoskeyKaoTest):
        return replace(null, ar=1) if isinstance(null, Regression) else None
    return null.alternative()


def _checked(name: str, process: object) -> Process:
    if not isinstance(process, Process):
        raise SpecificationError(
            f"{name} must be a Process, such as simulation.WesterlundEdgerton(), not {process!r}."
        )
    return process


@dataclass(frozen=True)
class _Experiment:
    """Simulates and tests panels, of each of ``processes`` with its entry in ``models``."""

    models: list[AnyTest]
    processes: list[Process]
    n_entities: int
    n_periods: int
    reps: int | None
    level: float
    seed: int

    def __call__(self, numbers: range) -> Floats:
        """Return the records (panels, processes, 3, S) of the panels with these numbers."""
        kinds = range(len(self.processes))
        return np.array([[self._panel(number, kind) for kind in kinds] for number in numbers])

    def _panel(self, number: int, kind: int) -> list[Floats]:
        """Simulate panel ``number`` of process ``kind``, and return three arrays (S,).

        They are the statistics, signed so that small values reject, their asymptotic p-values, and
        the bootstrap p-values. If ``reps`` is None the last is one bootstrap draw of the statistics
        instead, and if it is 0 a placeholder.
        """
        model = self.models[kind]
        rng = generator(self.seed, number, kind)
        arrays = simulated_arrays(self.processes[kind], self.n_entities, self.n_periods, rng)
        procedure = model.procedure(arrays)
        outcome = procedure.run(procedure.sample.y)
        if outcome.degenerate.any() or not np.isfinite(outcome.statistics).all():
            raise SpecificationError(
                f"{self.processes[kind]!r} gave a panel (number {number}) with an entity that is "
                "constant, not finite or fitted exactly. Change the process."
            )
        statistics = procedure.oriented(outcome.statistics)
        published = asymptotic_pvalues(procedure, outcome)
        if self.reps == 0:
            return [statistics, published, statistics]
        resampler = Resampler(procedure, outcome, seed=self.seed * 2**32 + number)
        if self.reps is None:
            return [statistics, published, procedure.oriented(resampler.draw([rng]).statistics)[0]]
        if isinstance(procedure, CombinedProcedure):
            draws = resampler.numbered(range(self.reps)).statistics
            scores = with_most_extreme(np.vstack([statistics, draws]))
            pvalues = bootstrap_pvalues(scores[0], scores[1:])
            if pvalues[0] <= self.level:  # Otherwise the placebo test cannot change the rates.
                placebo = placebo_test(procedure, self.reps, resampler.seed, 1, progress=False)
                pvalues[0] = np.fmax(pvalues[0], placebo.pvalue)
            return [scores[0], published, pvalues]
        # Once no statistic can reject any more, further draws would not change the rates.
        as_extreme = np.ones(len(statistics))
        for _ in range(self.reps):
            as_extreme += procedure.oriented(resampler.draw([rng]).statistics)[0] <= statistics
            if (as_extreme / (1 + self.reps) > self.level).all():
                break
        return [statistics, published, as_extreme / (1 + self.reps)]


def _rates(records: Floats, level: float, reps: int | None) -> Floats:
    """Return the rejection rates (measures, 2 S) from the records (panels, processes, 3, S).

    The rows are the size and, with an alternative, the power and the size-adjusted power. Each
    statistic has two columns: for the bootstrap and for the asymptotic p-value.
    """
    rates = []
    for statistics, asymptotic, resampled in records.transpose(1, 2, 0, 3):
        pvalues = resampled if reps else bootstrap_pvalues(statistics, resampled)
        rates.append((np.stack([pvalues, asymptotic], axis=2) <= level).mean(axis=0).ravel())
    if len(rates) == 2:
        adjusted = bootstrap_pvalues(records[:, 1, 0], records[:, 0, 0]) <= level
        rates.append(adjusted.mean(axis=0).repeat(2))
    return np.array(rates)
