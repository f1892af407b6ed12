"""The command line: a study of a file, or without arguments a test on the bundled panel."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn, get_args

from panelcoint_sm import datasets
from panelcoint_sm._typing import Gaps
from panelcoint_sm._version import __version__
from panelcoint_sm.cointegration.combined import CombinedCointegrationTest
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files import LAYOUTS, read_panel
from panelcoint_sm.panel.files.periods import FREQUENCIES
from panelcoint_sm.report.analyze import analyze

_OF_FILE = ("entity", "time", "variable", "layout", "frequency", "sheet", "encoding", "decimal")
_OF_STUDY = ("trend", "shift", "gaps", "reps", "seed")


def _as_repeated(match: re.Match[str]) -> str:
    """Rewrite ``option=[a, b]`` as ``--option a --option b``."""
    return " ".join(f"--{match[1]} {value}" for value in match[2].split(", "))


def _say(kind: str, message: object) -> None:
    """Print a message on one line of stderr, with options spelled as on the command line."""
    options = "|".join(_OF_FILE + _OF_STUDY)
    text = re.sub(rf"\b({options})=(?=[.,\s]|$)", r"--\1", str(message))
    text = re.sub(rf"\b({options})=\[([^]]*)\]", _as_repeated, text)
    text = re.sub(rf"\b({options})=", r"--\1 ", text)
    print(f"{kind}: {' '.join(text.split())}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", message)
        raise SystemExit(2)


def _parser() -> _Parser:
    parser = _Parser(
        prog="python -m panelcoint_sm",
        description="Run a whole panel cointegration study on a file. Without arguments, test "
        "purchasing power parity on the bundled panel of 20 OECD countries.",
    )
    add = parser.add_argument
    add("file", nargs="?", help="a text, Excel, Stata, Parquet, SPSS or R file")
    add("formula", nargs="?", help='such as "np.log(y) ~ x + z"')
    column: dict[str, Any] = {"metavar": "COLUMN", "action": "append"}
    add("--entity", **column, help="where the file does not make it plain; repeat it for several")
    add("--time", **column, help="likewise, as for a year and a quarter")
    add("--variable", **column, help="the column that says which variable a row is about")
    add("--layout", choices=LAYOUTS, help="what a column holds: a variable, a period or an entity")
    add("--frequency", choices=FREQUENCIES, help="the periods to keep, if there are several kinds")
    add("--html", metavar="PATH", help="also write the report, with figures, as one page")
    add("--trend", choices=["c", "ct"], help="a constant (default), or a trend too")
    add("--shift", choices=["level", "regime"], help="what may break (default: level)")
    add("--gaps", choices=get_args(Gaps), help="what to do with holes (default: raise)")
    add("--reps", type=int, help="bootstrap draws (default: 499)")
    add("--seed", type=int, help="of the draws (default: 0)")
    add("--sheet", action="append", help="of a workbook; 'all', or several, are joined")
    add("--encoding", help="of a text file, if it is not detected")
    add("--decimal", metavar="MARK", help="a point or a comma, if the numbers leave it open")
    add("--version", action="version", version=__version__)
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line on ``arguments``, by default the process's. Bad input exits with 2."""
    parser = _parser()
    given = {k: v for k, v in vars(parser.parse_args(arguments)).items() if v is not None}
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack the letters of a label.
        sys.stdout.reconfigure(errors="backslashreplace")
    if not given:
        formula = "log_exchange_rate ~ log_relative_price"
        print("Purchasing power parity in 20 OECD countries (Penn World Table 9.1)", flush=True)
        print(CombinedCointegrationTest(formula, datasets.load_ppp()).fit().summary())
        return
    if "formula" not in given:
        parser.error('Give a file and a formula, as in: python -m panelcoint_sm data.csv "y ~ x"')
    try:
        with warnings.catch_warnings(record=True) as caught:
            _study(given)
    except (PanelDataError, SpecificationError) as error:
        parser.error(str(error))
    except OSError as error:
        parser.error(f"{error.filename or given['file']}: {error.strerror or error}.")
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _say("warning", message)


def _study(given: dict[str, Any]) -> None:
    """Read the file, run `analyze` with the ``given`` options, and print the report."""
    page = Path(given["html"]) if "html" in given else None
    if page and (page.is_dir() or not page.parent.is_dir()):
        raise SpecificationError(f"--html {page} is not a file in a folder that exists.")
    if page and page.exists() and page.samefile(given["file"]):
        raise SpecificationError(f"--html {page} would overwrite the data. Choose another name.")
    if len(given.get("sheet", [])) == 1:
        given["sheet"] = given["sheet"][0]
    if given.get("layout") == "entity_columns" and given.get("entity") in (["0"], ["1"]):
        given["entity"] = int(given["entity"][0])
    data = read_panel(given["file"], **{key: given[key] for key in _OF_FILE if key in given})
    options = {key: given[key] for key in _OF_STUDY if key in given}
    report = analyze(
        given["formula"], data, progress=None if sys.stderr.isatty() else False, **options
    )
    if page:
        report.to_html(page)
    print(report.summary())
