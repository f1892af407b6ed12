"""The last step of a study: the half-life of a deviation, and the power to detect one."""

from contextlib import suppress
from typing import cast

import numpy as np

from panelcoint_sm.estimators.adjustment import adjusting
from panelcoint_sm.estimators.ardl import PanelARDLResults
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import StudyRecord

_YEARS = np.array([2, 8])  # A quick and a slow half-life.
_USUAL_LENGTH = 40  # Periods of unknown length are taken to span about this many years.


def with_persistence(
    record: StudyRecord, reps: int, seed: int, n_jobs: int | None, progress: bool | None
) -> StudyRecord:
    """Return the record with ``half_life`` and ``power``, where the study has a use for them.

    The half-life needs an ARDL in which y alone adjusts. The power is that of a deciding test that
    does not reject. It is simulated on `n_power_panels` panels for each of two half-lives.
    """
    if record.verdict == "not applicable":
        return record
    if decisions.ARDL in record.results:
        fit = cast(PanelARDLResults, record.results[decisions.ARDL])
        if set(adjusting(fit.speeds)) <= {fit.speeds.index[1]}:
            draws = max(reps, 39)  # A 95% interval needs as many.
            record = record._replace(half_life=fit.half_life_unbiased(reps=draws, seed=seed))
    if record.verdict == "no evidence" and (deciding := record.deciding_test):
        test = record.test(deciding)
        per_year = record.time.periods_per_year or max(round(len(test.periods) / _USUAL_LENGTH), 1)
        half_lives = (_YEARS * per_year).tolist()
        with suppress(PanelDataError, SpecificationError):
            power = test.power(half_lives, n_power_panels(reps), seed, n_jobs, progress)
            record = record._replace(power=power)
    return record


def n_power_panels(reps: int) -> int:
    """Return the number of panels on which a study with ``reps`` draws simulates the power."""
    return int(np.clip((reps + 1) // 10, 10, 100))
