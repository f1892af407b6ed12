"""Parse the text of a formula with patsy, and refuse what patsy would silently ignore."""

import ast
import re
from collections.abc import Hashable
from tokenize import TokenError

import pandas as pd
import patsy

from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.formula.operators import SuspectOperator, check_operators
from panelcoint_sm.panel.index import suggest_column

# Python warns of these before it accepts them, but in a column's name they are never code.
_NOT_CODE = re.compile(r"\\|(?<![\w.])\d[\d_.]*(and|else|for|if|in|is|not|or)")
_STATA_OPERATORS = re.compile(r"(?<![\w.])((?:[LDF]\d*)+|[ldf]\d*|ld|dl)\.(\w+)")


def with_tilde(formula: str) -> str:
    """Return "q ~ 1" for "q", and any other formula as it is."""
    return f"{formula} ~ 1" if isinstance(formula, str) and "~" not in formula else formula


def parse(
    formula: str, frame: pd.DataFrame, *, one_variable: bool
) -> tuple[patsy.ModelDesc, list[SuspectOperator]]:
    """Return patsy's description of ``formula``, and its operators that may be mistakes.

    The description has exactly one term on the left. With ``one_variable``, a formula such as "q"
    is read as "q ~ 1". ``frame`` supplies the names of the columns.
    """
    if not isinstance(formula, str):
        raise SpecificationError(
            f"The formula must be text such as 'y ~ x', not {type(formula).__name__}. "
            "For Series and arrays use from_arrays."
        )
    try:
        text = _with_quotes(formula, frame)
        suspects = check_operators(text, one_variable=one_variable)
        description = patsy.ModelDesc.from_formula(text)
    except (patsy.PatsyError, SyntaxError, TokenError) as error:
        raise SpecificationError(f"The formula {formula!r} cannot be read: {error}") from None
    for term in [*description.lhs_termlist, *description.rhs_termlist]:
        for code in (factor.code for factor in term.factors if not _is_python(factor.code)):
            raise SpecificationError(
                f"The term {code!r} cannot be read. {suggest_column(frame, code)} Write a name "
                'with spaces or symbols as `its name` or Q("its name").'
            )
    if one_variable and not description.lhs_termlist:
        terms = [term for term in description.rhs_termlist if term.factors]
        if len(terms) != 1:
            raise SpecificationError(
                f"The formula {formula!r} must name one variable, as in 'q' or 'I(a - b)'."
            )
        description.rhs_termlist.remove(terms[0])
        description.lhs_termlist.append(terms[0])
    if len(description.lhs_termlist) != 1 or not description.lhs_termlist[0].factors:
        raise SpecificationError(
            f"The formula {formula!r} needs exactly one variable left of '~', as in 'y ~ x'."
        )
    if patsy.INTERCEPT not in description.rhs_termlist:
        raise SpecificationError(
            f"The formula {formula!r} removes the constant, but trend= sets the deterministic "
            "terms. Take '- 1' or '0 +' out of the formula, and use trend=."
        )
    return description, suspects


def as_relation(formula: str) -> str:
    """Return a list of variables such as "a + b + c" as the formula "a ~ b + c".

    A formula that has a "~" is returned as it is.
    """
    if not isinstance(formula, str):
        return formula  # `parse` refuses it.
    depth = 0
    marks: dict[str, int] = {}
    for mark in re.finditer(r"""`[^`]*`|"[^"]*"|'[^']*'|[][(){}+~]""", formula):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if depth == 0:
            marks.setdefault(mark[0], mark.start())
    if "~" in marks:
        return formula
    if "+" not in marks:
        return f"{formula} ~ 1"
    return f"{formula[: marks['+']]}~{formula[marks['+'] + 1 :]}"


def quoted_name(node: ast.AST) -> Hashable:
    """Return the column name in patsy's Q("column name"), or None for any other expression."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return name
    return None


def _is_python(code: str) -> bool:
    try:
        ast.parse(code.strip(), mode="eval")
    except (SyntaxError, ValueError):
        return False
    return True


def _with_quotes(formula: str, frame: pd.DataFrame) -> str:
    """Wrap in Q("...") the names in backticks, and the column names that are not valid Python."""
    present = [name for name in frame.columns if isinstance(name, str) and name in formula]
    worded = [name for name in present if re.search(r"[^\W\d]", name)]
    bare = [name for name in worded if _NOT_CODE.search(name) or not _is_python(name)]
    names = "".join(
        rf"|(?<![\w.])({re.escape(name)})(?!\w)" for name in sorted(bare, key=len)[::-1]
    )

    def quoted(match: re.Match[str]) -> str:
        return f"Q({match[match.lastindex]!r})" if match.lastindex else match[0]

    return re.sub(rf"""`([^`]+)`{names}|"[^"]*"|'[^']*'""", quoted, formula)


def plain_name(code: str) -> str:
    """Return a factor's name: the column's name for Q("..."), and otherwise the code itself."""
    name = quoted_name(ast.parse(code, mode="eval").body)
    return code if name is None else str(name)


def term_name(term: patsy.Term) -> str:
    """Return the plain names of a term's factors, joined by colons."""
    return ":".join(plain_name(factor.code) for factor in term.factors)


def stata_hint(code: str, frame: pd.DataFrame) -> str | None:
    """Return advice for a term written with Stata's D., L. or F., or None for any other."""

    def translated(match: re.Match[str]) -> str:
        text = match[2]
        if text not in frame.columns:
            return match[0]
        for letter, number in reversed(re.findall(r"([LDF])(\d*)", match[1].upper())):
            k = int(number or 1)
            if letter == "D":
                text = "diff(" * min(k, 9) + text + ")" * min(k, 9)
            else:
                lag = -k if letter == "F" else k
                text = f"lag({text})" if lag == 1 else f"lag({text}, {lag})"
        return text

    translation = _STATA_OPERATORS.sub(translated, code)
    if translation == code and not re.search(r"(?<![\w.])[LDFldf]\([\d/ ]+\)\.\w", code):
        return None
    write = "a term for each lag" if translation == code else translation
    return (
        f"{code} is Stata's notation. Write {write}: diff(x) is a difference, and lag(x, k) a lag, "
        "within each entity."
    )
