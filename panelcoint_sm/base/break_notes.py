"""The caution for a fit that allows for breaks which the data does not show."""

import numpy as np

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Ints


def unsupported_notes(dates: Ints, supported: Ints) -> list[str]:
    """If most entities have more estimated ``dates`` than ``n_breaks="auto"`` would give them."""
    lacking = np.count_nonzero(dates, axis=1) > np.count_nonzero(supported, axis=1)
    if lacking.mean() <= 0.5:
        return []
    what = "a break" if dates.shape[1] == 1 else "so many breaks"
    where = f" in {lacking.sum():,} of {counted(len(dates), 'entity')}" if len(dates) > 1 else ""
    return [
        f"The data does not support {what}{where}. Such a date means little, and allowing for it "
        "can cost the test most of its power. Use n_breaks='auto'."
    ]
