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

_LAST = ("entity", "time", "gaps", "degenerate")  # In a signature, after the method's own.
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
    """Give a class its constructor, and its docstring a section on the parameters."""
    docstring = cls.__doc__
    cls.__doc__ = docstring or cls.__name__  # Or dataclass would write a long one.
    dataclass(cls, kw_only=True, eq=False, repr=False, match_args=False)

    declarations = _declarations(cls)
    self, *given = inspect.signature(cls.__init__).parameters.values()
    given.sort(key=lambda parameter: parameter.name in _LAST)
    parameters = [own.replace(annotation=declarations[own.name].kind) for own in given]
    cls.__init__.__signature__ = inspect.Signature([self, *parameters])  # type: ignore[attr-defined]
    if docstring:
        entries = [declarations[own.name].paragraph(own) for own in parameters]
        cls.__doc__ = _with_parameters(docstring, entries)
    return cls


def values_of(options: Options) -> dict[str, object]:
    """Every option, given or not, by its name."""
    return {own.name: getattr(options, own.name) for own in fields(options)}


def options_of(model: Options, kind: type[OptionsT]) -> OptionsT:
    """The options that ``model`` inherits from ``kind``, without its data."""
    return kind(**{own.name: getattr(model, own.name) for own in fields(kind)})


class _Declaration(NamedTuple):
    """``kind`` is the type. ``types`` and ``words`` are the alternatives that it allows."""

    kind: object
    types: tuple[object, ...]
    words: tuple[str | None, ...]
    explanation: str
    check: Callable[[str, object], object] | None

    def checked(self, name: str, value: object) -> object:
        if self.check is not None:
            return self.check(name, value)
        if value is None and None in self.words:
            return None
        if self.types == (bool,):
            return _checks.flag(name, value)
        if self.types == (int,):
            return _checks.count(name, value, self.words)
        if not self.types:
            return _checks.choice(name, value, self.words)
        return value

    def paragraph(self, parameter: inspect.Parameter) -> str:
        kinds = [_TYPE_NAMES[own] for own in self.types if own in _TYPE_NAMES]
        if any(get_origin(own) is tuple for own in self.types):
            kinds.append("pair")
        if any(self.words):
            kinds.append("{" + ", ".join(map(repr, self.words)) + "}")
        elif self.words and parameter.default is not None:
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
    words: list[str | None] = []
    for member in get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,):
        if member is NoneType:
            words.append(None)
        elif get_origin(member) is Literal:
            words += get_args(member)
        else:
            types.append(member)
    explanation = " ".join(extra for extra in extras if isinstance(extra, str))
    check = next((extra for extra in reversed(extras) if callable(extra)), None)
    return _Declaration(kind, tuple(types), tuple(words), explanation, check)


def _with_parameters(docstring: str, entries: list[str]) -> str:
    """They go before the first section, such as the references."""
    text, *sections = re.split(r"\n\n(?=[A-Z][\w ]*\n---)", inspect.cleandoc(docstring))
    return "\n\n".join([text, "\n".join(["Parameters", "----------", *entries]), *sections])
