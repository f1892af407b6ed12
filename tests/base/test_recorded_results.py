"""No number changes by accident. After an intended change, run tools/record_results.py."""

import json

import pytest
from record_results import CLASSES, RECORD, results_of


@pytest.mark.parametrize("cls", CLASSES)
def test_every_setting_gives_the_recorded_numbers(cls):
    recorded = json.loads(RECORD.read_text(encoding="utf-8"))[cls.__name__]
    assert len(recorded) >= 3
    assert results_of(cls) == {name: pytest.approx(v, abs=2e-4) for name, v in recorded.items()}
