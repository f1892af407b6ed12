"""statsmodels' Summary and SimpleTable, fitted to 80 columns and safe for users' labels."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

WIDTH = 78
_WIDEST_CELL = 26
_WIDEST_PADDING = 8
_SEPARATOR = "  "

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # After a line break these two would be read as its options.
        "*": "{*}",
    }
)


def _one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def _latex(text: str) -> str:
    return text.translate(_LATEX)


def _html(text: str) -> str:
    # Notebooks typeset what stands between two dollar signs, unless a tag separates them.
    return html.escape(text).replace("$", "<span>$</span>")


def _csv(rows: Iterable[Sequence[str]]) -> str:
    def escaped(cell: str) -> str:
        """Quote text that starts like a formula, which a spreadsheet would otherwise run."""
        is_number = re.fullmatch(r"-((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|inf)", cell, re.ASCII)
        return "'" + cell if cell.startswith(("=", "+", "-", "@")) and not is_number else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(escaped, row) for row in rows)
    return out.getvalue().rstrip("\n")


class Table(SimpleTable):
    """Rows of text whose first cell names the row. Without a header the cells are prose.

    Each output is made from the current title and cells, so users may edit them.
    """

    def __init__(self, title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.header = [_one_line(cell) for cell in header]
        body = [[_one_line(cell) for cell in row] for row in rows]
        super().__init__(body, headers=self.header or None, title=_one_line(title))

    @property
    def caption(self) -> str:
        """The title, on one line."""
        return _one_line(str(self.title or ""))

    @property
    def all_rows(self) -> list[list[str]]:
        """The text of the cells, with the same number in every row."""
        rows = [[_one_line(str(getattr(cell, "data", cell))) for cell in row] for row in self]
        width = max(map(len, rows), default=0)
        return [row + [""] * (width - len(row)) for row in rows]

    def _is_header(self, number: int) -> bool:
        """Return whether row ``number`` is the header. A user's added row may be a plain list."""
        return getattr(self[number], "datatype", None) == "header"

    def as_text(self, **_: object) -> str:
        rows = self.all_rows
        widths = [max(1, *map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["=" * WIDTH, self.caption.center(WIDTH).rstrip(), "-" * WIDTH]
        if not widths:
            return "\n".join(lines)
        if not self.header and len(widths) == 2:
            rest = max(WIDTH - widths[0] - len(_SEPARATOR), _WIDEST_CELL)
            return "\n".join(lines + self._lines(rows, {0: widths[0], 1: rest}))

        # Columns that do not fit continue in a further block, beside the row names again.
        widths = [min(width, _WIDEST_CELL) for width in widths]
        blocks = [{0: widths[0]}]
        for j, width in enumerate(widths[1:], start=1):
            if sum(blocks[-1].values()) + len(_SEPARATOR) * len(blocks[-1]) + width > WIDTH:
                blocks.append({0: widths[0]})
            blocks[-1][j] = width
        for number, block in enumerate(blocks):
            spare = WIDTH - sum(block.values()) - len(_SEPARATOR) * (len(block) - 1)
            padding = min(spare // max(len(block) - 1, 1), _WIDEST_PADDING)
            padded = {j: width + padding if j else width for j, width in block.items()}
            if number > 0:
                lines.append("")
            lines += self._lines(rows, padded)
        return "\n".join(lines)

    def _lines(self, rows: list[list[str]], widths: dict[int, int]) -> list[str]:
        """Return the lines of text for the columns in ``widths``, {column: width}, wrapped."""
        lines = []
        for row in rows:
            wrapped = [textwrap.wrap(row[j], width) for j, width in widths.items()]
            for parts in zip_longest(*wrapped, fillvalue=""):
                cells = [
                    part.rjust(width) if j and self.header else part.ljust(width)
                    for part, (j, width) in zip(parts, widths.items(), strict=True)
                ]
                lines.append(_SEPARATOR.join(cells).rstrip())
        return lines

    def as_html(self, **_: object) -> str:
        style = "" if self.header else ' style="text-align: left"'
        lines = ['<table class="simpletable">', f"<caption>{_html(self.caption)}</caption>"]
        for number, row in enumerate(self.all_rows):
            cells = []
            for j, cell in enumerate(row):
                tag = "th" if j == 0 or self._is_header(number) else "td"
                cells.append(f"<{tag}{style}>{_html(cell)}</{tag}>")
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: object) -> str:
        cells = self.all_rows
        width = len(cells[0]) if cells else 1
        columns = "l" + "r" * (width - 1)
        if not self.header and width == 2:
            columns = r"lp{0.65\linewidth}"
        rows = []
        for number, row in enumerate(cells):
            rows.append(" & ".join(map(_latex, row)) + r" \\")
            if self._is_header(number):
                rows.append(r"\midrule")
        title = rf"\multicolumn{{{width}}}{{c}}{{\textbf{{{_latex(self.caption)}}}}} \\"
        lines = [rf"\begin{{tabular}}{{{columns}}}", title, r"\toprule", *rows]
        lines += [r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: object) -> str:
        return _csv([[self.caption], *self.all_rows])


class Report(Summary):
    """A summary: its tables, then a paragraph for each line of ``extra_txt``."""

    def __init__(self, tables: list[Table], paragraphs: list[str]) -> None:
        super().__init__()
        self.tables = tables
        self.add_extra_txt([_one_line(paragraph) for paragraph in paragraphs])

    def paragraphs(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        text = [textwrap.fill(line, WIDTH, subsequent_indent="    ") for line in self.paragraphs()]
        return "\n".join([*(table.as_text() for table in self.tables), "=" * WIDTH, *text])

    def as_html(self) -> str:
        text = [f"<p>{_html(line)}</p>" for line in self.paragraphs()]
        return "\n".join([*(table.as_html() for table in self.tables), *text])

    def as_latex(self) -> str:
        """Return LaTeX source, which needs the booktabs package."""
        text = [rf"\noindent {_latex(line)}" for line in self.paragraphs()]
        return "\n\n".join([*(table.as_latex_tabular() for table in self.tables), *text])

    def as_csv(self) -> str:
        text = _csv([line] for line in self.paragraphs())
        return "\n\n".join([*(table.as_csv() for table in self.tables), text])

    def __repr__(self) -> str:
        return self.as_text()


class Sections(Report):
    """Several reports, one after another.

    If a user changes the list of tables or the text, all the tables come before all the text.
    """

    def __init__(self, reports: list[Report]) -> None:
        tables = [table for report in reports for table in report.tables]
        super().__init__(tables, [line for report in reports for line in report.paragraphs()])
        self.reports = reports

    def _parts(self) -> list[Report]:
        """Return the separate reports, or a single one if the user has edited the whole."""
        whole = Sections(self.reports)
        has_same_tables = list(map(id, self.tables)) == list(map(id, whole.tables))
        if has_same_tables and self.extra_txt == whole.extra_txt:
            return self.reports
        return [Report(self.tables, self.paragraphs())]

    def as_text(self) -> str:
        return "\n\n".join(report.as_text() for report in self._parts())

    def as_html(self) -> str:
        return "\n".join(report.as_html() for report in self._parts())

    def as_latex(self) -> str:
        return "\n\n".join(report.as_latex() for report in self._parts())

    def as_csv(self) -> str:
        return "\n\n".join(report.as_csv() for report in self._parts())
