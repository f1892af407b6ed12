"""The same result however it is run, and good manners while it runs."""

import os
import random
import signal
import subprocess
import sys
import time
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import ragged
from threadpoolctl import threadpool_info

import panelcoint_sm as pc
from panelcoint_sm.parallel import batches


@pytest.fixture
def model(data):
    return pc.PanelLMCointegration("y ~ x", ragged(data), shift="regime", lags="bic")


def assert_identical(result, expected):
    for name in ("table", "null_distribution", "unit_statistics"):
        pd.testing.assert_frame_equal(
            getattr(result, name), getattr(expected, name), check_exact=True
        )


@pytest.mark.parametrize("n_jobs", [None, 2, 5])
def test_any_number_of_threads(model, n_jobs):
    assert_identical(model.fit(reps=60, n_jobs=n_jobs), model.fit(reps=60, n_jobs=1))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "sequential"])
def test_any_backend(model, backend):
    expected = model.fit(reps=60, n_jobs=1)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_identical(model.fit(reps=60), expected)


@pytest.mark.slow
def test_dask_cluster(model):
    distributed = pytest.importorskip("distributed")
    expected = model.fit(reps=300, n_jobs=1)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            result = model.fit(reps=300)
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert_identical(result, expected)
    assert sum(tasks_run.values()) >= 2


def test_seeds_differ_and_more_draws_extend_fewer(model):
    few, more, other = model.fit(reps=10), model.fit(reps=30), model.fit(reps=10, seed=1)
    np.testing.assert_array_equal(few.null_distribution, more.null_distribution[:10])
    assert not np.isin(few.null_distribution, other.null_distribution).any()


def test_global_state_is_left_alone(model):
    def state():
        keys, position = np.random.get_state()[1:3]  # noqa: NPY002
        return random.getstate(), keys.tolist(), position, np.geterr(), threadpool_info()

    model.fit(reps=5)
    before = state()
    model.fit(reps=50)
    assert state() == before


def test_workers_run_blas_on_one_thread():
    seen = []

    def task(_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    batches.run_batches(
        task, 8, lambda _, threads: seen.append(threads), n_jobs=2, progress=False, unit=""
    )
    assert seen
    assert all(threads <= {1} for threads in seen)


@pytest.mark.parametrize(
    ("progress", "delay", "shown"),
    [(None, 1e6, False), (None, 1e-9, True), (True, 1e6, True), (False, 1e-9, False)],
)
def test_progress_bar_waits(monkeypatch, capsys, progress, delay, shown):
    monkeypatch.setattr("panelcoint_sm.parallel.progress.DELAY", delay)
    batches.run_batches(
        lambda _: time.sleep(0.06), 4, lambda *_: None, n_jobs=1, progress=progress, unit="draw"
    )
    out, err = capsys.readouterr()
    assert out == ""
    assert ("/4" in err) is shown


def test_memory_grows_only_by_the_table_of_draws():
    model = pc.PanelLMCointegration(
        "y ~ x", pc.simulation.WesterlundEdgerton().sample(200, 12), n_factors=0
    )

    def peak(reps):
        tracemalloc.start()
        model.fit(reps=reps, n_jobs=1, progress=False)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    model.fit(reps=100)
    assert peak(2000) - peak(100) < 0.1 * 1900 * 200 * 2 * 8  # A tenth of the entities' draws.


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_fit_that_would_take_hours(n_jobs):
    script = f"""
import signal, threading, panelcoint_sm as pc
signal.signal(signal.SIGINT, signal.default_int_handler)
model = pc.PanelLMCointegration("y ~ x", pc.simulation.WesterlundEdgerton().sample(50, 100))
before = model.fit(reps=20).pvalue
threading.Timer(0.5, print, ["running"], dict(flush=True)).start()
try:
    model.fit(reps=10**7, n_jobs={n_jobs}, progress=False)
except KeyboardInterrupt:
    print("stopped", model.fit(reps=20).pvalue == before)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "stopped True\n"
        finally:
            process.kill()


def run_with_two_blas_threads(body):
    """In a process of its own, where nothing else has set a limit."""
    script = f"""
import threading, time, threadpoolctl
from panelcoint_sm.parallel.blas import single_threaded_blas
from panelcoint_sm.parallel.batches import run_batches
def threads():
    return {{p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"}}
before = threads()
{body}
print(threads() == before)
"""
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    return subprocess.check_output([sys.executable, "-c", script], env=variables, text=True)


def test_blas_is_restored_when_the_first_of_two_fits_ends_first():
    body = """
entered, first_ended = threading.Event(), threading.Event()
def second():
    with single_threaded_blas():
        entered.set()
        first_ended.wait()
        print(threads())
other = threading.Thread(target=second)
with single_threaded_blas():
    other.start()
    entered.wait()
first_ended.set()
other.join()
"""
    assert run_with_two_blas_threads(body) == "{1}\nTrue\n"


def test_blas_is_restored_when_a_worker_outlives_ctrl_c():
    body = """
started, interrupted = threading.Event(), threading.Event()
def task(numbers):
    time.sleep(0.03)
    if numbers.start == 2:
        started.set()
        interrupted.wait()
def collect(numbers, _):
    if numbers.start == 1:
        started.wait()
        raise KeyboardInterrupt
try:
    run_batches(task, 3, collect, n_jobs=2, progress=False, unit="")
except KeyboardInterrupt:
    interrupted.set()
while any("BLAS" in thread.name for thread in threading.enumerate()):
    time.sleep(0.01)
"""
    assert run_with_two_blas_threads(body) == "True\n"


@pytest.mark.parametrize(("prefer", "elsewhere"), [("processes", True), ("threads", False)])
def test_a_preference_for_processes_is_followed(prefer, elsewhere):
    workers = set()
    with joblib.parallel_config(prefer=prefer):
        batches.run_batches(
            lambda _: os.getpid(),
            8,
            lambda _, pid: workers.add(pid),
            n_jobs=2,
            progress=False,
            unit="",
        )
    assert bool(workers - {os.getpid()}) is elsewhere
