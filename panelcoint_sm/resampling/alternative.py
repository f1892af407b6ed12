"""Panels that are like the sample, but correct their deviations with a given half-life.

They must be realistic even if the sample itself has a unit root, since that is when a user asks
about power. So they take from it only what is well estimated either way: the shocks, the short-run
coefficients and one pooled set of long-run slopes. An entity's own slopes could be spurious.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.half_lives import half_life
from panelcoint_sm.kernels.long_run_slopes import inflates_errors, pooled_bewley
from panelcoint_sm.kernels.pooled_slopes import LOOSE_TOLERANCE, likelihood
from panelcoint_sm.kernels.regression import (
    centred,
    inverses,
    least_squares,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.kernels.systems import system_paths, without_explosions
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import for_each_entity, period_signs
from panelcoint_sm.resampling.vecm import further_lag_matters

_MAX_LAGS = 3
_TINY = np.finfo(float).tiny


class AdjustingDGP:
    """Draws y = theta_i'x + breaks + e, where x stays as observed and the deviation e follows

        de_t = -a e_{t-1} + sum_j lambda_ij de_{t-j} + sum_j psi_ij' dx_{t-j} + u_t.

    lambda, psi and the shocks u come from each entity's unrestricted error-correction regression,
    with the coefficients shrunk towards their mean. theta is the pooled mean group estimate, and
    differs between entities as much as the immediate response to x does.

    Parameters
    ----------
    terms, shifts : (N, P, T) arrays
        The deterministic terms, and the columns that carry any breaks, both in levels.
    """

    def __init__(self, sample: PanelArrays, terms: Floats, shifts: Floats) -> None:
        self.sample = sample
        n, k, _ = sample.x.shape
        dy = sample.difference(sample.y)
        levels = np.hstack([sample.y[:, None], sample.x])[:, :, :-1]
        controls = np.hstack([sample.difference(shifts), terms[:, :, 1:], shifts[:, :, :-1]])
        dynamics, used = _short_run_columns(sample, np.hstack([controls, levels]))
        mask = used[:, None]
        design = np.hstack([controls, dynamics, levels]) * mask
        fit = least_squares(design, dy * used)
        df_resid = np.maximum(used.sum(axis=1) - fit.identified.sum(axis=1), 1)
        self.shocks = fit.residuals * np.sqrt(used.sum(axis=1) / df_resid)[:, None]
        self.sd = np.sqrt(sum_of_squares(fit.residuals) / df_resid + _TINY)

        in_dynamics = slice(controls.shape[1], -1 - k)
        influence = inverses(design @ design.swapaxes(1, 2))[:, in_dynamics] @ design
        white_variances = sum_of_squares(influence * self.shocks[:, None]) + _TINY
        short_run = _shrunk(fit.coefficients[:, in_dynamics], white_variances)
        impact = short_run[:, :k]
        self.dy_coefficients = short_run[:, k :: 1 + k]

        basis = orthonormal_basis(design[:, : in_dynamics.stop])
        net = partial_out(np.hstack([levels, dy[:, None]]) * mask, basis) / self.sd[:, None, None]
        pooled = _pooled_slopes(net[:, :-1], net[:, -1:], used.sum(axis=1)) if k else np.empty(0)
        slopes = pooled + impact - impact.mean(axis=0)
        jumps = fit.coefficients[:, : shifts.shape[1]]
        explained = np.einsum("nk,nkt->nt", slopes, sample.x)
        self.long_run = explained + np.einsum("np,npt->nt", jumps, shifts)

        # In the equation for de, the lags of dy contribute lambda_j theta'dx_{t-j} to psi.
        d_explained = sample.difference(explained)
        of_x = dynamics.copy()
        for lag in range(1, self.dy_coefficients.shape[1] + 1):
            of_x[:, lag * (1 + k) - 1] = shifted(d_explained, lag)
        self.response = (np.einsum("np,npt->nt", short_run, of_x) - d_explained) * used
        self.used = used
        self.after_shock = k == 0
        self._regime = np.zeros((n, 2 * dy.shape[1]), dtype=np.int64)

    def speed(self, periods: float) -> float:
        """Return the a, at most 1, at which the half-life is so many ``periods``."""
        dy_coefficients = self.dy_coefficients.mean(axis=0)
        lower, upper = 0.0, 1.0
        for _ in range(24 if np.isfinite(periods) else 0):  # Bisection, as the half-life may jump.
            middle = (lower + upper) / 2
            is_slow = half_life(-middle, dy_coefficients, after_shock=self.after_shock) > periods
            lower, upper = (middle, upper) if is_slow else (lower, middle)
        return lower

    def draw(self, speed: float, rng: np.random.Generator) -> Floats:
        """Draw y (N, T) with a = ``speed``. All shocks of a period get one random sign.

        The deviation starts from its stationary distribution, by a burn-in on the same shocks.
        """
        calendar = self.sample.difference_calendar
        earlier, current = self.shocks * for_each_entity(
            period_signs([rng, rng], calendar), calendar
        )
        shocks = np.hstack([earlier[:, ::-1], current + self._response(speed)])
        pi = np.full((len(shocks), 1, 1, 1), -speed)
        pi, gamma = without_explosions(pi, self.dy_coefficients[:, None, :, None])
        deviations = system_paths(shocks[:, None], pi, self._regime, gamma)[:, 0]
        return (self.long_run + deviations[:, earlier.shape[1] :]) * self.sample.observed

    def _response(self, speed: float) -> Floats:
        """Return sum_j psi_j'dx_{t-j} (N, T - 1), with or without its mean.

        If x grows and y adjusts gradually, y stays a steady distance behind. It may be there from
        the start, and the mean then drops out. Or it may start in equilibrium and fall behind,
        which a test can see. The case that fits the sample better is taken.
        """
        nobs = self.used.sum(axis=1)
        mean = self.response.sum(axis=1) / nobs
        deviations = self.sample.y - self.long_run
        since_start = (deviations - deviations[:, :1])[:, :-1]
        drift = ((self.sample.difference(deviations) + speed * since_start) * self.used).sum(axis=1)
        weighted = mean / self.sd**2
        falls_behind = weighted @ (drift / nobs) > weighted @ mean / 2
        return self.response if falls_behind else centred(self.response, self.used)


def _short_run_columns(sample: PanelArrays, others: Floats) -> tuple[Floats, Bools]:
    """Return dx, then dy and dx for each lag, (N, P, T - 1), and the rows that have them all.

    Up to three lags are added, for as long as the last one matters in the panel as a whole, given
    the ``others`` (N, Q, T - 1), and half of the degrees of freedom are left.
    """
    changes = sample.difference(np.hstack([sample.y[:, None], sample.x]))
    columns, used = changes[:, 1:], sample.observed[:, 1:]
    for lag in range(1, _MAX_LAGS + 1):
        further, given = shifted(changes, lag), np.hstack([others, columns])
        mask = rows(np.full_like(sample.nobs, lag), sample.nobs - 1, used.shape[1])[:, None]
        nobs = sample.nobs - 1 - lag
        width = given.any(axis=2).sum(axis=1) + further.shape[1]
        has_room = np.median(nobs - 2 * width) >= 0 and (nobs - width).min() >= 3
        dy = changes[:, :1] * mask
        if not (has_room and further_lag_matters(dy, given * mask, further * mask, nobs)):
            break
        columns, used = np.hstack([columns, further]), mask[:, 0]
    return columns, used


def _pooled_slopes(levels: Floats, dy: Floats, nobs: Ints) -> Floats:
    """Return the pooled mean group's slopes (K,), or pooled Bewley's if those are implausible.

    ``levels`` (N, 1 + K, T) and ``dy`` (N, 1, T) are residuals from the short-run terms.
    """
    bewley = pooled_bewley(levels, dy[:, 0]).params
    optimum = likelihood(levels, dy, nobs).maximize(bewley[None], LOOSE_TOLERANCE).slopes[0]
    return bewley if inflates_errors(levels, optimum, bewley) else optimum


def _shrunk(estimates: Floats, variances: Floats) -> Floats:
    """Shrink ``estimates`` (N, P) until they vary only as much as their true values seem to.

    As in Louis (1984), a deviation from the weighted mean is multiplied by sqrt(w / (w + v)), where
    v is the sampling variance. The variance w of the true values is DerSimonian and Laird's (1986),
    less two standard errors, since a chance difference between slopes on a trending x is costly.
    """
    precision = variances.min(axis=0) / variances  # Relative, so that it cannot overflow.
    total = precision.sum(axis=0)
    deviations = estimates - (precision * estimates).sum(axis=0) / total
    df = len(estimates) - 1
    by_chance = (df + 2 * np.sqrt(2 * df)) * variances.min(axis=0)
    excess = (precision * deviations**2).sum(axis=0) - by_chance
    scale = np.maximum(total - (precision**2).sum(axis=0) / total, 1e-12)
    true_variance = np.maximum(excess, 0) / scale
    return estimates - deviations * (1 - np.sqrt(true_variance / (true_variance + variances)))
