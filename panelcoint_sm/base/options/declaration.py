"""How an option is declared once, and gives a parameter, a check and a paragraph of help.

An option is a field of a dataclass::

    trend: Annotated[Literal["c", "ct"], "A constant, or a constant and a trend."] = "c"

The texts in ``Annotated`` explain it. Its type says which values are valid, unless there is also
a function ``check(name, value)``, which returns the value to keep.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field, fields
from types import NoneType, UnionType
from typing import (
    Annotated,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)
from weakref import WeakKeyDictionary

from panelcoint_sm import _checks

_LAST = ("entity", "time", "gaps", "degenerate")  # These come last in a signature.
_TYPE_NAMES: dict[object, str] = {bool: "bool", int: "int", float: "float", str: "str"}


@dataclass(eq=False, repr=False)
class Options:
    """Fields that are checked when they are given, and cannot be changed afterwards."""

    def __post_init__(self) -> None:
        declarations = _declarations(type(self))
        for name, value in values_of(self).items():
            vars(self)[name] = declarations[name].checked(name, value)
        self._check_together()
        vars(self)["_is_checked"] = True

    def _check_together(self) -> None:
        """Refuse options that are valid alone, but contradict one another."""

    def __setattr__(self, name: str, value: object) -> None:
        given = values_of(self) if "_is_checked" in vars(self) else {}
        if name != "formula" and name in given and given[name] != value:
            raise AttributeError(f"{name} cannot be changed. Make a new model with {name}=...")
        super().__setattr__(name, value)


OptionsT = TypeVar("OptionsT", bound=Options)


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
def declared(cls: type[OptionsT]) -> type[OptionsT]:
    """Decorate a subclass of `Options` with a constructor and a docstring on its parameters."""
    docstring = cls.__doc__
    cls.__doc__ = docstring or cls.__name__  # Otherwise dataclass writes a long one.
    dataclass(cls, kw_only=True, eq=False, repr=False, match_args=False)

    declarations = _declarations(cls)
    self, *given = inspect.signature(cls.__init__).parameters.values()
    given.sort(key=lambda parameter: parameter.name in _LAST)
    parameters = [arg.replace(annotation=declarations[arg.name].kind) for arg in given]
    cls.__init__.__signature__ = inspect.Signature([self, *parameters])  # type: ignore[attr-defined]
    if docstring:
        entries = [declarations[arg.name].paragraph(arg) for arg in parameters]
        cls.__doc__ = _with_parameters(docstring, entries)
    return cls


def values_of(options: Options) -> dict[str, object]:
    """Return every option by its name, including those left at their defaults."""
    return {option.name: getattr(options, option.name) for option in fields(options)}


def options_of(model: Options, kind: type[OptionsT]) -> OptionsT:
    """Return an instance of ``kind`` with the options that ``model`` inherits from it."""
    return kind(**{option.name: getattr(model, option.name) for option in fields(kind)})


class _Declaration(NamedTuple):
    """What the annotation of one option says.

    ``kind`` is its whole type. Of the alternatives in it, ``choices`` are the literal strings and
    None, and ``types`` are the rest.
    """

    kind: object
    types: tuple[object, ...]
    choices: tuple[str | None, ...]
    explanation: str
    check: Callable[[str, object], object] | None

    def checked(self, name: str, value: object) -> object:
        """Return the value to keep, or raise an error if it is not valid."""
        if self.check is not None:
            return self.check(name, value)
        if value is None and None in self.choices:
            return None
        if self.types == (bool,):
            return _checks.flag(name, value)
        if self.types == (int,):
            return _checks.count(name, value, self.choices)
        if not self.types:
            return _checks.choice(name, value, self.choices)
        return value

    def paragraph(self, parameter: inspect.Parameter) -> str:
        """Return the option's entry in the numpydoc section on parameters."""
        kinds = [_TYPE_NAMES[kind] for kind in self.types if kind in _TYPE_NAMES]
        if any(get_origin(kind) is tuple for kind in self.types):
            kinds.append("pair")
        if any(self.choices):
            kinds.append("{" + ", ".join(map(repr, self.choices)) + "}")
        elif self.choices and parameter.default is not None:
            kinds.append("None")
        parts = [" or ".join(kinds)] if kinds else []
        if parameter.default is None:
            parts.append("optional")
        elif parameter.default is not parameter.empty:
            parts.append(f"default {parameter.default!r}")
        heading = f"{parameter.name} : {', '.join(parts)}" if parts else parameter.name
        return heading + "\n" + textwrap.indent(textwrap.fill(self.explanation, 88), "    ")


_KNOWN: WeakKeyDictionary[type, dict[str, _Declaration]] = WeakKeyDictionary()


def _declarations(cls: type) -> dict[str, _Declaration]:
    if cls not in _KNOWN:
        hints = get_type_hints(cls, include_extras=True)
        _KNOWN[cls] = {name: _declaration(hint) for name, hint in hints.items()}
    return _KNOWN[cls]


def _declaration(hint: object) -> _Declaration:
    if isinstance(hint, InitVar):
        hint = hint.type
    kind, *extras = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    types: list[object] = []
    choices: list[str | None] = []
    for member in get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,):
        if member is NoneType:
            choices.append(None)
        elif get_origin(member) is Literal:
            choices += get_args(member)
        else:
            types.append(member)
    explanation = " ".join(extra for extra in extras if isinstance(extra, str))
    check = next((extra for extra in reversed(extras) if callable(extra)), None)
    return _Declaration(kind, tuple(types), tuple(choices), explanation, check)


def _with_parameters(docstring: str, entries: list[str]) -> str:
    """Insert the section on parameters before the docstring's first section, if it has any."""
    text, *sections = re.split(r"\n\n(?=[A-Z][\w ]*\n---)", inspect.cleandoc(docstring))
    return "\n\n".join([text, "\n".join(["Parameters", "----------", *entries]), *sections])
