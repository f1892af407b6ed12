"""Combinations of the entities' ADF p-values: Maddala and Wu's, and Choi's."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from scipy.special import log_ndtr

from panelcoint_sm._typing import Floats, Tail
from panelcoint_sm.base.declaration import declared
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    chi_squared,
    dickey_fuller,
    student,
)
from panelcoint_sm.kernels.adf import ADF
from panelcoint_sm.unitroot.base import (
    Pooled,
    UnitRootOutcome,
    UnitRootProcedure,
    UnitRootTest,
)


class FisherProcedure(UnitRootProcedure):
    tails: Mapping[str, Tail] = MappingProxyType(
        {"P": "right", "Z": "left", "L": "left", "Pm": "right"}
    )

    def distributions(self, outcome: UnitRootOutcome) -> list[Distribution]:
        n = len(outcome.units)
        return [chi_squared(2 * n), NORMAL, student(5 * n + 4), NORMAL]

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        return -np.expm1(-outcome.units / 2)

    def _units(self, ratios: Floats) -> Floats:
        return -2 * log_ndtr(dickey_fuller(self.options.trend).score(ratios))

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> Pooled:
        n = len(y)
        scores = dickey_fuller(self.options.trend).score(ratios)
        total = self._units(ratios).sum()
        logits = (log_ndtr(scores) - log_ndtr(-scores)).sum()
        scale = np.sqrt(3 * (5 * n + 4) / (np.pi**2 * n * (5 * n + 2)))
        statistics = [
            total,
            scores.sum() / np.sqrt(n),
            scale * logits,
            (total - 2 * n) / (4 * n) ** 0.5,
        ]
        return [total, scores.sum(), logits, total], statistics


@declared
class FisherADFTest(UnitRootTest[FisherProcedure]):
    r"""Fisher-type tests of a unit root in every series, against stationarity in some.

    With :math:`p_i` the p-value of entity i's ADF test, Maddala and Wu's ``P`` is
    :math:`-2 \sum \log p_i`, and rejects in the right tail. Choi's are ``Z`` (inverse normal) and
    ``L`` (logit), in the left tail, and ``Pm`` (``P`` standardised), in the right.

    References
    ----------
    Maddala, G. S. and S. Wu (1999). A Comparative Study of Unit Root Tests with Panel Data and a
    New Simple Test. Oxford Bulletin of Economics and Statistics 61, 631-652.

    Choi, I. (2001). Unit Root Tests for Panel Data. Journal of International Money and Finance
    20, 249-272.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.FisherADFTest("log_real_rate", pc.datasets.load_ppp()).fit().table.index.tolist()
    ['P', 'Z', 'L', 'Pm']
    """

    _method = FisherProcedure
    _title = "Fisher-type ADF"
