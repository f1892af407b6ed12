"""Compiled code is kept between runs, but never used stale or damaged."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import panelcoint_sm as pc


@pytest.mark.slow
def test_only_the_first_process_compiles_and_says_so(tmp_path):
    script = "import panelcoint_sm as pc; pc.simulation.Regression().sample(2, 20)"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True).stderr
        for _ in range(2)
    )
    assert (first.count(b"compiling"), first.count(b"\n"), second) == (1, 1, b"")


@pytest.mark.slow
def test_with_nowhere_to_keep_compiled_code():
    script = """
import numba.core.caching
numba.core.caching.CacheImpl._locator_classes.clear()  # As when no folder can be written.
import panelcoint_sm as pc
print(len(pc.simulation.Regression().sample(2, 20)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "40\n"


@pytest.mark.slow
def test_an_edited_helper_and_a_damaged_cache_are_compiled_again(tmp_path):
    package = tmp_path / "panelcoint_sm"
    shutil.copytree(Path(pc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    script = """
import numpy as np
from panelcoint_sm.kernels.long_run_variance import weighted_products
print(weighted_products(np.ones((1, 3)), np.ones((1, 3)), np.zeros((1, 0)))[0])
"""

    def run():
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, check=True)
        return float(done.stdout), b"compiling" in done.stderr

    assert run() == (3, True)
    helper = package / "kernels" / "_jit.py"
    helper.write_text(helper.read_text().replace("total = 0.0", "total = 1.0"))
    assert run() == (4, True)
    for pattern in ("*.nbi", "*.nbc"):
        for path in (tmp_path / "cache").rglob(pattern):
            path.write_bytes(b"")
        assert run() == (4, True)
    assert run() == (4, False)
