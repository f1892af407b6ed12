"""statsmodels' Summary and SimpleTable, fitted to 80 columns and safe for users' labels."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

WIDTH = 78
_WIDEST_CELL = 26
_GAP = "  "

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
    def inert(cell: str) -> str:
        """A spreadsheet would run text that starts like a formula."""
        is_number = re.fullmatch(r"-((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|inf)", cell, re.ASCII)
        return "'" + cell if cell.startswith(("=", "+", "-", "@")) and not is_number else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return out.getvalue().rstrip("\n")


class Table(SimpleTable):
    """Rows of text whose first cell names the row. Without a header the cells are prose."""

    def __init__(self, title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.caption = _one_line(title)
        self.header = [_one_line(cell) for cell in header]
        self.body = [[_one_line(cell) for cell in row] for row in rows]
        self.all_rows = [self.header, *self.body] if header else self.body
        super().__init__(self.body, headers=self.header or None, title=self.caption)

    def as_text(self, **_: Any) -> str:
        widths = [max(1, *map(len, column)) for column in zip(*self.all_rows, strict=True)]
        lines = ["=" * WIDTH, self.caption.center(WIDTH).rstrip(), "-" * WIDTH]
        if not self.header:
            widths[1] = WIDTH - widths[0] - len(_GAP)
            return "\n".join(lines + self._lines(self.body, {0: widths[0], 1: widths[1]}))

        # Columns that do not fit continue in a further block, beside the row names again.
        widths = [min(width, _WIDEST_CELL) for width in widths]
        blocks = [{0: widths[0]}]
        for j, width in enumerate(widths[1:], start=1):
            if sum(blocks[-1].values()) + len(_GAP) * len(blocks[-1]) + width > WIDTH:
                blocks.append({0: widths[0]})
            blocks[-1][j] = width
        for number, block in enumerate(blocks):
            spare = WIDTH - sum(block.values()) - len(_GAP) * (len(block) - 1)
            padding = min(spare // (len(block) - 1), 8)
            padded = {j: width + padding * (j > 0) for j, width in block.items()}
            lines += [""] * (number > 0) + self._lines(self.all_rows, padded)
        return "\n".join(lines)

    def _lines(self, rows: list[list[str]], widths: dict[int, int]) -> list[str]:
        lines = []
        for row in rows:
            wrapped = [textwrap.wrap(row[j], width) for j, width in widths.items()]
            for parts in zip_longest(*wrapped, fillvalue=""):
                cells = [
                    part.rjust(width) if j and self.header else part.ljust(width)
                    for part, (j, width) in zip(parts, widths.items(), strict=True)
                ]
                lines.append(_GAP.join(cells).rstrip())
        return lines

    def as_html(self, **_: Any) -> str:
        style = "" if self.header else ' style="text-align: left"'
        lines = ['<table class="simpletable">', f"<caption>{_html(self.caption)}</caption>"]
        for row in self.all_rows:
            tags = ["th"] * len(row) if row is self.header else ["th", *["td"] * (len(row) - 1)]
            cells = (
                f"<{tag}{style}>{_html(cell)}</{tag}>" for tag, cell in zip(tags, row, strict=True)
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        columns = "l" + "r" * (len(self.header) - 1) if self.header else r"lp{0.65\linewidth}"
        rows = [" & ".join(map(_latex, row)) + r" \\" for row in self.all_rows]
        if self.header:
            rows.insert(1, r"\midrule")
        title = rf"\multicolumn{{{len(self.body[0])}}}{{c}}{{\textbf{{{_latex(self.caption)}}}}} \\"
        lines = [rf"\begin{{tabular}}{{{columns}}}", title, r"\toprule", *rows]
        lines += [r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv([[self.caption], *self.all_rows])


class Report(Summary):
    """Tables, then a paragraph for each line of ``extra_txt``."""

    def __init__(self, tables: list[Table], paragraphs: list[str]) -> None:
        super().__init__()
        self.tables = tables
        self.add_extra_txt([_one_line(paragraph) for paragraph in paragraphs])

    def _paragraphs(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        text = [textwrap.fill(line, WIDTH, subsequent_indent="    ") for line in self._paragraphs()]
        return "\n".join([*(table.as_text() for table in self.tables), "=" * WIDTH, *text])

    def as_html(self) -> str:
        text = [f"<p>{_html(line)}</p>" for line in self._paragraphs()]
        return "\n".join([*(table.as_html() for table in self.tables), *text])

    def as_latex(self) -> str:
        """Needs the booktabs package."""
        text = [rf"\noindent {_latex(line)}" for line in self._paragraphs()]
        return "\n\n".join([*(table.as_latex_tabular() for table in self.tables), *text])

    def as_csv(self) -> str:
        text = _csv([line] for line in self._paragraphs())
        return "\n\n".join([*(table.as_csv() for table in self.tables), text])

    def __repr__(self) -> str:
        return self.as_text()


class Sections(Report):
    """Several reports, one after another."""

    def __init__(self, reports: list[Report]) -> None:
        tables = [table for report in reports for table in report.tables]
        super().__init__(tables, [line for report in reports for line in report._paragraphs()])
        self.reports = reports

    def as_text(self) -> str:
        return "\n\n".join(report.as_text() for report in self.reports)

    def as_html(self) -> str:
        return "\n".join(report.as_html() for report in self.reports)

    def as_latex(self) -> str:
        return "\n\n".join(report.as_latex() for report in self.reports)

    def as_csv(self) -> str:
        return "\n\n".join(report.as_csv() for report in self.reports)
