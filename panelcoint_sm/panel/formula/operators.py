"""Operators that patsy reads otherwise than arithmetic does.

In a formula, ``-`` removes a term, ``**`` and ``*`` make interactions, and ``/`` nests. A variable
never interacts with itself. So patsy reads ``a - b``, ``a**2`` and ``a*a`` all as ``a``.
"""

from typing import NamedTuple

import patsy
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from panelcoint_sm.exceptions import SpecificationError

_OPERANDS = ("PYTHON_EXPR", "NUMBER", "ONE", "ZERO")
_CONSTANT = ("ONE", "ZERO")


class SuspectOperator(NamedTuple):
    """A warning about an operator that is probably a mistake, unless a factor is categorical."""

    message: str
    factors: set[str]


class _Span(NamedTuple):
    """A part of the formula that was meant as arithmetic, and what patsy makes of it."""

    start: int
    end: int
    reason: str


def check_operators(text: str, *, one_variable: bool) -> list[SuspectOperator]:
    """Refuse arithmetic outside I() in the formula ``text``, and say what to write instead.

    Returns the operators that are valid but suspect, such as the one in a/b. With ``one_variable``,
    a formula without "~" may be the dependent variable alone.
    """
    *left, right = parse_formula(text).args
    if one_variable and not left and "~" not in text and right.type != "+":
        left = [right]
        right = None
    why = (
        "there must be one variable" if right is None else "there must be one variable left of '~'"
    )
    faults = [
        _Span(node.origin.start, node.origin.end, why) for node in left if not _is_one_term(node)
    ]
    suspects: list[SuspectOperator] = []
    if right is not None:
        faults += _faults(right, text, suspects)
    if faults:
        parts = "; ".join(f"in {text[a:b].strip()!r}, {why}" for a, b, why in _merged(faults))
        meant = _inside_i(text, faults)
        raise SpecificationError(
            f"A formula does arithmetic only inside I(): {parts}. Write {meant!r}."
        )
    return suspects


def _is_one_term(node: ParseNode) -> bool:
    if node.type == ":":
        return all(map(_is_one_term, node.args)) and not _shared(node)
    return node.type in _OPERANDS or node.type == "~"


def _factors(node: ParseNode) -> set[str]:
    if node.type == "PYTHON_EXPR":
        return {patsy.EvalFactor(node.token.extra).code}
    return {code for operand in node.args for code in _factors(operand)}


def _shared(node: ParseNode) -> set[str]:
    return _factors(node.args[0]) & _factors(node.args[1])


def _terms(node: ParseNode, text: str) -> set[patsy.Term]:
    description = patsy.ModelDesc.from_formula(text[node.origin.start : node.origin.end])
    return {term for term in description.rhs_termlist if term.factors}


def _faults(node: ParseNode, text: str, suspects: list[SuspectOperator]) -> list[_Span]:
    """Return the parts of the right-hand side that were meant as arithmetic.

    Operators that are only suspect are appended to ``suspects``.
    """
    if node.type in _OPERANDS or node.type == "~":
        return []
    first = node.args[0]
    last = node.args[-1]
    start = node.origin.start
    end = node.origin.end
    inner = [fault for operand in node.args for fault in _faults(operand, text, suspects)]
    if node.type == "+" or (node.type == "-" and last.type in _CONSTANT):
        return inner

    reason = None
    if node.type == "-":
        is_arithmetic = inner or any(operand.type == "NUMBER" for operand in node.args)
        if len(node.args) == 1 or is_arithmetic or not _terms(last, text) & _terms(first, text):
            reason = "the minus removes a term, and subtracts nothing"
        # Of a + b - c, only b - c was meant as one term.
        while len(node.args) == 2 and first.type == "+" and text[first.origin.start] != "(":
            first = first.args[-1]
            start = first.origin.start
    elif node.type == "**":
        if inner or last.type != "NUMBER" or len(_terms(first, text)) < 2:
            reason = "** makes interactions, and no power"
    elif any(operand.type in ("NUMBER", *_CONSTANT) for operand in node.args):
        reason = "a number is no variable"
    elif _shared(node):
        reason = "a variable does not interact with itself"
    elif any(fault.start == start or fault.end == end for fault in inner):
        reason = inner[0].reason  # Such as 100*a/b, which is all arithmetic.
    if reason:
        return [*inner, _Span(start, end, reason)]

    if node.type in ("/", "**"):
        terms = patsy.ModelDesc.from_formula(text[start:end]).describe().lstrip("~ ")
        meant = "ratio" if node.type == "/" else "power"
        message = (
            f"In a formula {text[start:end]} is no {meant}: it was fitted as {terms}. For the "
            f"{meant}, write {_inside_i(text, [_Span(start, end, '')])!r}."
        )
        suspects.append(SuspectOperator(message, _factors(node)))
    return inner


def _merged(spans: list[_Span]) -> list[_Span]:
    """Return the spans in order, with those that overlap joined."""
    merged: list[_Span] = []
    for span in sorted(spans, key=lambda part: (part.start, -part.end)):
        if merged and span.start < merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, span.end))
        else:
            merged.append(span)
    return merged


def _inside_i(text: str, spans: list[_Span]) -> str:
    """Return the formula with these spans inside I(), and their colons turned into ``*``."""
    letters = list(text)
    for start, end, _ in _merged(spans):
        for position in _colons(parse_formula(text)):
            if start <= position < end:
                letters[position] = "*"
        letters[start], letters[end - 1] = "I(" + letters[start], letters[end - 1] + ")"
    return "".join(letters)


def _colons(node: ParseNode) -> list[int]:
    here = [node.token.origin.start] if node.type == ":" else []
    return here + [position for operand in node.args for position in _colons(operand)]
