"""The specification of the panel ARDL in a study, which follows from what its tests found."""

from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Steps


def ardl_options(done: Steps, trend: str, shift: str) -> list[dict[str, object]]:
    """The one that is wanted, then simpler ones in case the data cannot carry it."""
    plain: dict[str, object] = {"method": "system", "order": "bic", "trend": trend}
    options = [plain]
    if dates := _supported_dates(done, shift):
        options.insert(0, plain | {"shift": shift, "break_dates": dates})
    if done.has_common_shocks:
        options = [*(own | {"average_lags": 1} for own in options), *options]
    return options


def _supported_dates(done: Steps, shift: str) -> dict[object, list[object]] | None:
    """Slopes for a second regime need breaks in most entities. A constant does not."""
    if decisions.COMBINED not in done.results:
        return None
    found = done.combined
    supported = found.unit_statistics["break_supported"]
    if not (done.has_breaks if shift == "regime" else supported.any()):
        return None
    dates = found.break_dates[1]
    return {entity: [dates[entity]] if own else [] for entity, own in supported.items()}
