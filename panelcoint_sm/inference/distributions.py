"""Null distributions: the standard ones, and published or simulated tables."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from scipy.special import chdtri, log_ndtr, ndtr, ndtri, stdtrit

from panelcoint_sm._typing import Floats, Ints


@dataclass(frozen=True)
class Distribution:
    """A distribution given by its ``quantiles`` at increasing standard normal ``scores``.

    The quantile is linear in the score between them, and beyond them too, where it is only
    approximate.
    """

    scores: Floats
    quantiles: Floats

    def cdf(self, x: Floats | float) -> Floats:
        """Return the left-tail probability of each ``x``."""
        return ndtr(self.score(x))

    def score(self, x: Floats | float) -> Floats:
        """Return the standard normal value that has the same left-tail probability as ``x``."""
        return _piecewise_linear(x, self.quantiles, self.scores)

    def ppf(self, probability: Floats | float) -> Floats:
        """Return the quantile at each left-tail ``probability``."""
        return _piecewise_linear(ndtri(probability), self.scores, self.quantiles)


NORMAL = Distribution(np.array([0.0, 1.0]), np.array([0.0, 1.0]))


_GRID = np.linspace(-7, 7, 1401)


@cache
def chi_squared(df: int) -> Distribution:
    """Return the chi-squared distribution with ``df`` degrees of freedom."""
    return Distribution(_GRID, chdtri(df, ndtr(-_GRID)))


@cache
def student(df: int) -> Distribution:
    """Return Student's t distribution with ``df`` degrees of freedom."""
    return Distribution(_GRID, -np.sign(_GRID) * stdtrit(df, ndtr(-np.abs(_GRID))))


@cache
def dickey_fuller(trend: str) -> Distribution:
    """Return MacKinnon's (1996) limit of the Dickey-Fuller t-ratio, for "n", "c" or "ct"."""
    table = table_rows("dickey_fuller_scores")
    scores, first = np.unique(table[:, 1 + ("n", "c", "ct").index(trend)], return_index=True)
    return Distribution(scores, table[first, 0])


@cache
def mackinnon_1994(trend: str) -> Distribution:
    """Return MacKinnon's (1994) approximation of `dickey_fuller`, as statsmodels has it."""
    from statsmodels.tsa.adfvalues import mackinnonp  # statsmodels is slow to import.

    quantiles = np.arange(-9, 3, 0.004)
    scores = ndtri([mackinnonp(t, trend) for t in quantiles])
    highest_before = np.maximum.accumulate(np.append(-np.inf, scores[:-1]))
    rises = np.isfinite(scores) & (scores > highest_before)
    return Distribution(scores[rises], quantiles[rises])


def empirical(draws: Floats) -> Distribution:
    """Return the distribution of ``draws`` (reps,), from their quantiles between 0.5% and 99.5%."""
    scores = np.linspace(-2.6, 2.6, 27)
    quantiles, first = np.unique(np.quantile(draws, ndtr(scores)), return_index=True)
    return Distribution(scores[first], quantiles)


def inverse_gaussian_cdf(x: Floats, mean: Floats | float, variance: Floats | float) -> Floats:
    """Return the left-tail probability of ``x`` in the inverse Gaussian with these moments.

    That distribution is close to the limits of the KPSS statistic, with or without breaks.
    """
    ratio = np.maximum(x / mean, 1e-300)
    shape = mean**2 / variance
    root = np.sqrt(shape / ratio)
    return ndtr(root * (ratio - 1)) + np.exp(2 * shape + log_ndtr(-root * (ratio + 1)))


def inverse_gaussian(mean: float, variance: float) -> Distribution:
    """Return the inverse Gaussian distribution with this mean and variance."""
    quantiles = mean * np.exp(np.linspace(-5, 5, 1001) * np.sqrt(variance) / mean)
    left = inverse_gaussian_cdf(quantiles, mean, variance)
    inside = (left > 1e-10) & (left < 1 - 1e-10)
    return Distribution(ndtri(left[inside]), quantiles[inside])


def _piecewise_linear(x: Floats | float, knots: Floats, values: Floats) -> Floats:
    """Interpolate like ``np.interp``, but extrapolate the first and last segments."""
    left = np.clip(np.searchsorted(knots, x) - 1, 0, len(knots) - 2)
    return values[left] + (x - knots[left]) * (np.diff(values) / np.diff(knots))[left]


@cache
def _read(name: str) -> list[list[str]]:
    text = (resources.files(__package__) / "data" / f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.reader(text.splitlines()))


@cache
def table_rows(name: str, *key: str) -> Floats:
    """Return the rows of data/``name``.csv that begin with ``key``, without those columns.

    The result is (rows, columns), and is empty if no row matches.
    """
    return np.array(_grouped(name, len(key)).get(key, []), dtype=float)


@cache
def _grouped(name: str, n_keys: int) -> dict[tuple[str, ...], list[list[str]]]:
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for row in _read(name)[1:]:
        groups.setdefault(tuple(row[:n_keys]), []).append(row[n_keys:])
    return groups


@cache
def tabulated(name: str, *key: str, nobs: int) -> Distribution:
    """Return the distribution at ``nobs``, interpolated in 1 / nobs between the `table_rows`.

    Each row has a sample size, and then the quantiles at the probabilities in the table's header.
    """
    probabilities = np.array(_read(name)[0][len(key) + 1 :], dtype=float)
    sizes, *columns = table_rows(name, *key).T
    quantiles = [np.interp(-1 / nobs, -1 / sizes, column) for column in columns]
    return Distribution(ndtri(probabilities), np.array(quantiles))


def tabulated_cdf(values: Floats, nobs: Ints, name: str, *key: str) -> Floats:
    """Return the `tabulated` left-tail probability (N,) of ``values`` (N,) at ``nobs`` (N,)."""
    probabilities = np.empty(len(values))
    for size in np.unique(nobs).tolist():
        has_size = nobs == size
        probabilities[has_size] = tabulated(name, *key, nobs=size).cdf(values[has_size])
    return probabilities
