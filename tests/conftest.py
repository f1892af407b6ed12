import json
import os
import sys
from pathlib import Path

import joblib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import panelcoint_sm as pc
from panelcoint_sm.kernels._jit import _Notice

_Notice.shown = True  # Or it would turn up in the output of whichever test compiles first.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

os.environ["MPLBACKEND"] = "Agg"

SHARED = Path(os.environ.get("PANELCOINT_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(autouse=True)
def no_figure_outlives_its_test():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def one_core_by_default(request):
    """The tests already fill the cores, so further workers would only cost time to start."""
    if request.path.parent.name == "parallel":
        yield
    else:
        with joblib.parallel_config(n_jobs=1):
            yield


@pytest.fixture(scope="session")
def shared():
    """Reads a panel or a reference file that the project has no licence to ship."""

    def read(name):
        path = SHARED / ("reference" if name.endswith(".json") else "data") / name
        if not path.exists():
            pytest.skip(f"needs {name}, which cannot be distributed, in ../shared")
        return json.loads(path.read_text()) if name.endswith(".json") else pd.read_csv(path)

    return read


@pytest.fixture
def data():
    """Six countries from 1980 to 2019, with a level shift after 1999 and a factor."""
    frame = pc.simulation.WesterlundEdgerton(shift="level", n_regressors=2).sample(6, 40, seed=1)
    countries = ["AUS", "BEL", "CAN", "DEU", "ESP", "FRA"]
    index = pd.MultiIndex.from_product([countries, range(1980, 2020)], names=["country", "year"])
    return frame.set_axis(index).rename(columns={"x1": "x", "x2": "z"})
