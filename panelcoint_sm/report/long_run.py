"""The specification of the panel ARDL in a study, which follows from what its tests found."""

from collections.abc import Hashable

import pandas as pd

from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Steps


def ardl_options(done: Steps, trend: str, shift: str) -> list[dict[str, object]]:
    """The one that is wanted, then simpler ones in case the data cannot carry it."""
    plain: dict[str, object] = {"method": "system", "order": "bic", "trend": trend}
    options = [plain]
    if _has_breaks(done, shift):
        options.insert(0, plain | {"shift": shift, "break_dates": supported_dates(done)})
    if done.has_common_shocks:
        options = [*(own | {"average_lags": 1} for own in options), *options]
    return options


def supported_dates(done: Steps) -> dict[Hashable, list[Hashable]]:
    """Each entity's, by the combined test."""
    rows = done.combined.break_dates.itertuples(name=None)
    return {entity: [date for date in dates if not pd.isna(date)] for entity, *dates in rows}


def _has_breaks(done: Steps, shift: str) -> bool:
    """Slopes for a second regime need breaks in most entities. A constant does not."""
    if shift == "regime" or decisions.COMBINED not in done.results:
        return done.has_breaks
    return done.combined.break_dates.shape[1] > 0
