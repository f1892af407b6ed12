"""Run the size and power studies, and rewrite their tables in the docs.

python benchmarks/size_and_power.py                 the main ones: about an hour on two cores
python benchmarks/size_and_power.py paper-power     one study, or a replication of a paper's table

Every cell is kept in benchmarks/results. To add a test, list its cases in studies/workflow.py.
"""

import argparse
import time
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from studies import (
    Study,
    ablation,
    banerjee_carrion_paper,
    breaks,
    cases,
    coverage,
    economic,
    equal_slopes,
    explanations,
    figure,
    further,
    lm_paper,
    long_run,
    persistence,
    real,
    remaining,
    rewrite,
)
from tqdm import tqdm

RAW = Path(__file__).parent / "results"
DEFAULT = real.STUDIES | economic.STUDIES | cases.STUDIES | coverage.STUDIES
STUDIES = DEFAULT | long_run.STUDIES | further.STUDIES | breaks.STUDIES | remaining.STUDIES
STUDIES |= equal_slopes.STUDIES | persistence.STUDIES
STUDIES |= (
    ablation.STUDIES | lm_paper.STUDIES | banerjee_carrion_paper.STUDIES | explanations.STUDIES
)


def timed(study: Study, seed: int, cell: dict[str, object]) -> tuple[dict[str, float], float]:
    start = time.process_time()
    return study.measure(seed, **cell), time.process_time() - start


def measure(name: str, study: Study, raw: Path, *, tests: list[str] | None, resume: bool) -> None:
    """Write each cell to the file `raw` as soon as it is measured.

    A cell's seed is its position, so that no two cells share their sampling error.
    """
    cells = dict(enumerate(study.cells))
    due = {seed: cell for seed, cell in cells.items() if not tests or cell.get("test") in tests}
    rows = {}
    if raw.exists() and (resume or len(due) < len(cells)):
        stored = read(raw)
        figures = stored.drop(columns=list(cells[0]))
        rows = stored[figures.notna().any(axis=1)].to_dict("index")
    if resume:
        due = {seed: cell for seed, cell in due.items() if seed not in rows}
    tasks = (delayed(timed)(study, seed, cell) for seed, cell in due.items())
    results = tqdm(Parallel(-1, return_as="generator")(tasks), name, len(due), disable=None)
    total = 0.0
    for seed, (row, seconds) in zip(due, results, strict=True):
        rows[seed] = cells[seed] | row
        total += seconds
        table = pd.DataFrame([rows.get(position, cell) for position, cell in cells.items()])
        table.round(3).to_csv(raw, index=False)
    print(f"{name}: {total:.0f} s of processor time", flush=True)


def read(raw: Path) -> pd.DataFrame:
    return pd.read_csv(raw, keep_default_na=False, na_values=[""])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(STUDIES)}")
    parser.add_argument(
        "--reuse", action="store_true", help="only redraw the tables from benchmarks/results"
    )
    parser.add_argument("--resume", action="store_true", help="finish a run that was interrupted")
    parser.add_argument("--test", action="append", help="rerun only the cells of this test")
    parser.add_argument(
        "--results", type=Path, help="keep the cells here, and leave the docs alone"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(STUDIES):
        parser.error(f"no such study: {', '.join(unknown)}")

    folder = arguments.results or RAW
    folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or DEFAULT:
        study, raw = STUDIES[name], folder / f"{name}.csv"
        if not arguments.reuse:
            measure(name, study, raw, tests=arguments.test, resume=arguments.resume)
        if folder == RAW:
            rewrite(name, study.render(read(raw)))
    if folder == RAW:
        figure.draw(RAW)


if __name__ == "__main__":
    main()
