"""The processes that share a fit's draws. Each test has a Python of its own, and no main guard."""

import os
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.slow

START = """
import time
import panelcoint_sm as pc
from panelcoint_sm.parallel import workers
from panelcoint_sm.inference.bootstrap import Resampler

data = pc.simulation.WesterlundEdgerton(shift="level").sample(20, 50).iloc[3:]
model = pc.PanelLMCointegration("y ~ x", data, shift="level")
expected = model.fit(reps=2000, n_jobs=1, progress=False)
assert not workers._Pool.workers

drawn_here = []
numbered = Resampler.numbered
Resampler.numbered = lambda self, numbers: drawn_here.extend(numbers) or numbered(self, numbers)

def share_here():
    drawn_here.clear()
    result = model.fit(reps=2000, n_jobs=2, progress=False)
    assert result.null_distribution.equals(expected.null_distribution)
    assert result.unit_statistics.equals(expected.unit_statistics)
    return len(drawn_here) / 2000

def until_shared():
    deadline = time.monotonic() + 120
    while share_here() > 0.9:
        assert time.monotonic() < deadline
"""


def run(body, folder):
    (folder / "script.py").write_text(START + body)
    done = subprocess.run([sys.executable, folder / "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_a_worker_takes_draws_may_hang_or_die_and_ends_with_the_script(tmp_path):
    body = """
import signal
until_shared()
(worker,) = workers._Pool.workers
ardl = pc.PanelARDL("y ~ x", data)
assert ardl.fit(reps=150, n_jobs=2).bse.equals(ardl.fit(reps=150, n_jobs=1).bse)
worker.process.send_signal(signal.SIGSTOP)
assert share_here() >= 1
worker.process.kill()
until_shared()
print(workers._Pool.workers[0].process.pid)
"""
    pid = int(run(body, tmp_path))
    time.sleep(0.1)
    assert not is_running(pid)


def test_where_no_worker_can_start_the_fit_does_all(tmp_path):
    body = """
import sys
sys.executable = "no-such-python"
print(min(share_here() for _ in range(3)), workers._Pool.workers)
"""
    assert run(body, tmp_path) == "1.0 []\n"


def test_a_users_own_code_is_not_sent():
    import panelcoint_sm as pc
    from panelcoint_sm.parallel.workers import _pickled

    assert _pickled(pc.simulation.Regression().generate) is not None
    assert _pickled(is_running) is None
