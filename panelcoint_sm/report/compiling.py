"""Compiles the numba kernels of a study's later steps in the background, on a first run."""

import numpy as np

from panelcoint_sm.kernels.adf import LagChoice
from panelcoint_sm.kernels.breaks import Window, best_partitions
from panelcoint_sm.kernels.moving_break import is_compiled, most_stationary_dates
from panelcoint_sm.kernels.ragged_factors import RaggedPanel
from panelcoint_sm.parallel.workers import in_background


def compile_ahead() -> None:
    """Start to compile the kernels in the background, unless they are cached already.

    A fit finds them on disk if they are ready in time, and otherwise compiles them too.
    """
    if not is_compiled():
        in_background(_run_kernels)


def _run_kernels(_: range) -> bool:
    """Call each kernel on made-up data, in the order in which a study needs them."""
    values = np.random.default_rng(0).standard_normal((2, 2, 20))
    nobs = np.array([20, 20])
    window = Window.truncated(nobs, 0.2, 2)
    best_partitions(values[:, :1], values[:, 1], window, 2)
    RaggedPanel(values[0], values[0] > -1).fit(values[1, :1], 1.0, momentum=False)
    most_stationary_dates(values, values, 1, nobs, window, LagChoice(nobs // 20))
    return True
