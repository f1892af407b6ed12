"""Draws that permute each entity's differences, for very short panels."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import Generators, entity_streams, rademacher


class PermutedDifferences:
    """Random walks for a panel that is too short for a model of its dynamics.

    Each entity's differences come in a random order, which under the null is as likely as any.
    Unless the test ``has_trend`` they get random signs too.
    """

    def __init__(self, sample: PanelArrays, *, has_trend: bool, time_effects: bool) -> None:
        self.sample = sample
        self.has_trend = has_trend
        self.time_effects = time_effects
        self.dy = sample.difference(sample.y)
        self.streams = entity_streams(self.dy)

    def __call__(self, rngs: Generators) -> Floats:
        """Draw y (draws, N, T), one from each generator."""
        sample = self.sample
        keys = np.array([rng.random(self.dy.shape)[self.streams] for rng in rngs])
        order = np.where(sample.observed[:, 1:], keys, 2).argsort(axis=2)
        dy = np.take_along_axis(self.dy[None], order, axis=2)
        if not self.has_trend:
            dy = dy * rademacher(rngs, self.streams, self.dy.shape[1])
        y = (sample.y[:, :1] + integrate(dy, sample.observed)) * sample.observed
        return sample.calendar.demean(y) if self.time_effects else y
