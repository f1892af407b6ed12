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
from statsmodels.stats.stattools import durbin_watson

import panelcoint_sm as pc

ROOT, PACKAGE = Path(__file__).parents[1], Path(pc.__file__).parent
FAMILIES = ["cointegration", "stationarity", "unitroot", "diagnostics", "estimators"]
FLOORS = [
    *(["datasets"], ["panel"], ["kernels"], ["parallel"], ["resampling"], ["inference"]),
    *(["storage"], ["base"], FAMILIES, ["simulation"], ["report"]),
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


def imported_folders(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] == "panelcoint_sm" and (PACKAGE.joinpath(*parts[1:2])).is_dir():
                    yield parts[-1] if len(parts) == 1 else parts[1]


def test_a_folder_imports_only_from_the_floors_below():
    """So the five families of methods, which share a floor, do not import each other."""
    floor_of = {folder: floor for floor, folders in enumerate(FLOORS) for folder in folders}
    assert set(floor_of) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    for folder, floor in floor_of.items():
        for path in (PACKAGE / folder).rglob("*.py"):
            for other in set(imported_folders(path)) - {folder}:
                assert floor_of[other] < floor, f"{path} imports from {other}"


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


# The page on clusters needs one; test_batches.py runs the same call.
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


def test_the_example_of_a_new_test_is_short_and_works():
    page = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    source = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    assert len(source.splitlines()) <= 80
    names = {"__name__": "example"}
    exec(source, names)
    test, data = names["DurbinWatsonTest"], names["data"]

    result = test("y ~ x", data).fit(reps=19)
    each = result.resid.groupby(level=0).apply(durbin_watson)
    assert result.stat == pytest.approx(each.mean())
    assert "rejects the null of no cointegration" in result.conclusion
    assert test("y ~ x", pc.simulation.BanerjeeCarrion().sample(20, 40)).fit(reps=19).pvalue > 0.05
    with pytest.raises(pc.PanelDataError, match="too short.*need at least 10"):
        test("y ~ x", data.query("time < 8"))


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
