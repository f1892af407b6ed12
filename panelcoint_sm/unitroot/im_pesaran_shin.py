"""Im, Pesaran and Shin's standardised mean t-ratio."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

import numpy as np

from panelcoint_sm._typing import Floats, Tail
from panelcoint_sm.base import vocabulary as option
from panelcoint_sm.base.declaration import declared
from panelcoint_sm.inference.distributions import table_rows
from panelcoint_sm.kernels.adf import ADF
from panelcoint_sm.unitroot.base import Pooled, UnitRootProcedure, UnitRootTest

_MOST_TABULATED_LAGS = 8


class ImPesaranShinProcedure(UnitRootProcedure):
    tails: Mapping[str, Tail] = MappingProxyType({"w_tbar": "left"})

    @cached_property
    def moments(self) -> Floats:
        """Tables 1 and 3: the moments (lags, 2, N) at the regression's number of observations."""
        moments = []
        for order in range(self.lags.order.max() + 1):
            key = self.options.trend, str(min(order, _MOST_TABULATED_LAGS))
            sizes, *columns = table_rows("im_pesaran_shin_moments", *key).T
            moments.append([np.interp(self.sample.nobs - 1 - order, sizes, own) for own in columns])
        return np.array(moments)

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> Pooled:
        mean, variance = self.moments[fit.lags, :, np.arange(len(y))].sum(axis=0)
        return [ratios.mean()], [(ratios.sum() - mean) / np.sqrt(variance)]


@declared
class ImPesaranShinTest(UnitRootTest[ImPesaranShinProcedure]):
    r"""Im, Pesaran and Shin's test of a unit root in every series, against stationarity in some.

    .. math::

        \Delta y_{it} = \rho_i y_{i,t-1} + d_t'\alpha_i
            + \sum_j \theta_{ij} \Delta y_{i,t-j} + u_{it}

    ``w_tbar`` is the standardised mean of the t-ratios of :math:`\rho_i`, and rejects in the
    left tail.

    References
    ----------
    Im, K. S., M. H. Pesaran and Y. Shin (2003). Testing for Unit Roots in Heterogeneous Panels.
    Journal of Econometrics 115, 53-74.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.ImPesaranShinTest("diff(log_real_rate)", pc.datasets.load_ppp()).fit().pvalue < 0.05
    True
    """

    trend: option.Trend = "c"

    _method = ImPesaranShinProcedure
    _title = "Im-Pesaran-Shin"
