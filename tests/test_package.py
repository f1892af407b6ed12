"""The bundled data, the command, the layout, and the examples in the docs."""

import ast
import doctest
import json
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ONE_VARIABLE, RELATIONS, lm

import panelcoint_sm as pc

ROOT, PACKAGE = Path(__file__).parents[1], Path(pc.__file__).parent
LAYERS = [
    "datasets",
    "panel",
    "storage",
    "kernels",
    "resampling",
    "inference",
    "base",
    "cointegration",
    "stationarity",
    "unitroot",
    "diagnostics",
    "estimators",
    "simulation",
    "report",
]


def test_ppp():
    data = pc.datasets.load_ppp()
    assert data.index.names == ["country", "year"]
    assert data.index.levshape == (20, 45)
    assert data.shape == (900, 3)
    np.testing.assert_allclose(
        data["log_exchange_rate"] - data["log_relative_price"], data["log_real_rate"], atol=1e-9
    )
    assert np.exp(data.loc[("JPN", 1995), "log_exchange_rate"]) == pytest.approx(94.06, abs=0.01)
    assert data["log_real_rate"].abs().max() < 1


def test_growth_is_ragged_and_ready_to_test():
    result = lm(
        pc.datasets.load_growth(), "log_output ~ log_capital + log_employment", shift="regime"
    )
    assert result.n_entities == 172
    assert result.unit_statistics["nobs"].agg(["min", "max"]).tolist() == [26, 68]
    assert np.isfinite(result.params).all(axis=None)


def test_the_command_prints_what_the_readme_shows():
    run = subprocess.run(
        [sys.executable, "-m", "panelcoint_sm"], capture_output=True, text=True, check=True
    )
    shown = re.search(
        r"```text\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL
    )[1]
    assert set(shown.splitlines()) - {"..."} <= set(run.stdout.splitlines())


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
            above = tuple(f"panelcoint_sm.{name}" for name in LAYERS[rank + 1 :])
            assert not [module for module in modules if module.startswith(above)], path


def test_slow_dependencies_wait_until_needed():
    slow = {"statsmodels", "linearmodels", "matplotlib"}
    script = f"import sys, panelcoint_sm; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.slow
@pytest.mark.parametrize(
    "item", [*RELATIONS, *ONE_VARIABLE, pc.simulation.monte_carlo, pc.compare, pc.analyze, pc.load]
)
def test_docstring_examples(item):
    (example,) = (test for test in doctest.DocTestFinder().find(item, globs={}) if test.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


def write_world_bank_file(path):
    """As DataBank gives it: a column for each year, with holes and a country without data."""
    levels = np.exp(pc.datasets.load_growth()[["log_output", "log_capital"]]).query("year > 1975")
    wide = levels.set_axis(["GDP (constant US$)", "Capital stock"], axis=1).stack().unstack("year")
    wide = wide.iloc[:30].rename(columns=lambda year: f"{year} [YR{year}]")
    wide.iloc[0, 3] = wide.iloc[4:6] = np.nan
    wide.rename_axis(["Country Name", "Series Name"]).to_csv(path, na_rep="..")


# The page on clusters needs one; test_parallel.py runs the same call.
PAGES = [
    path
    for path in [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
    if "```python" in path.read_text(encoding="utf-8") and path.name != "dask.md"
]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_world_bank_file(tmp_path / "wdi.csv")
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {"__name__": "example"})
    plt.close("all")
    if page.name == "README.md":
        assert r"\toprule" in (tmp_path / "table.tex").read_text()
        assert (tmp_path / "fit.pdf").stat().st_size


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name
)
def test_notebooks_run(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    assert code
    assert any(cell.get("outputs") for cell in cells)
    exec("\n".join(code), {"__name__": "example"})
    plt.close("all")


def test_no_text_or_list_is_multiplied_by_a_condition():
    def is_condition(node):
        is_call = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "bool"
        return is_call or isinstance(node, ast.Compare | ast.BoolOp)

    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
                is_text = isinstance(getattr(node.left, "value", None), str)
                is_sequence = is_text or isinstance(node.left, ast.List | ast.JoinedStr)
                assert not (is_sequence and is_condition(node.right)), (path, node.lineno)
