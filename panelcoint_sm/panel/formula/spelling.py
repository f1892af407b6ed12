"""Names of coefficients as the user wrote them, which can also be looked up in patsy's spelling."""

import ast
import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

_QUOTED = re.compile(r"""\bQ\(\s*('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*\)""")


def bare(text: str) -> str:
    """Return a term without spaces or quoting of names, so that all its spellings are equal."""
    unquoted = _QUOTED.sub(lambda match: match[1][1:-1], text)
    return "".join(unquoted.replace("`", "").split())


def matching(name: Hashable, names: Iterable[Hashable]) -> Hashable:
    """Return the only one of ``names`` that is a spelling of ``name``, or else ``name``."""
    names = list(names)
    if not isinstance(name, str) or name in names:
        return name
    found = [other for other in names if isinstance(other, str) and bare(other) == bare(name)]
    return found[0] if len(found) == 1 else name


class Names(pd.Index):
    """An index in which a name may be looked up in any spelling."""

    def get_loc(self, key: Hashable) -> int | slice | np.ndarray:
        return super().get_loc(matching(key, self))

    def get_indexer(
        self, target: Iterable[Hashable], *others: object, **options: object
    ) -> np.ndarray:
        return super().get_indexer([matching(key, self) for key in target], *others, **options)

    def __contains__(self, key: Hashable) -> bool:
        return super().__contains__(matching(key, self))


def as_names(names: list[str]) -> pd.Index:
    """Return the names as a `Names` index."""
    index = pd.Index(names, dtype=object)
    index.__class__ = Names  # pandas' constructor would give a plain Index again.
    return index


def spelled(names: Iterable[str], formula: str) -> pd.Index:
    """Return an index of ``names`` as ``formula`` spells them.

    patsy's Q("...") is turned back into backticks, unless the user wrote Q.
    """

    def as_typed(match: re.Match[str]) -> str:
        column = ast.literal_eval(match[1])
        was_quoted = column in (quoted[1:-1] for quoted in _QUOTED.findall(formula))
        return match[0] if was_quoted or "`" in column else f"`{column}`"

    given = list(names)
    typed = [_QUOTED.sub(as_typed, name) for name in given]
    return pd.Index(given) if typed == given else as_names(typed)
