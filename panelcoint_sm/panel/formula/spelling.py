"""Coefficients' names as the user wrote them, which answer to patsy's spelling too."""

import ast
import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

_QUOTED = re.compile(r"""\bQ\(\s*('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")\s*\)""")


def bare(text: str) -> str:
    """What all spellings of a term have in common: no quoting of names, and no spaces."""
    unquoted = _QUOTED.sub(lambda match: match[1][1:-1], text)
    return "".join(unquoted.replace("`", "").split())


def matching(name: Hashable, names: Iterable[Hashable]) -> Hashable:
    """The one of ``names`` that is ``name`` in another spelling; or else ``name``."""
    names = list(names)
    if not isinstance(name, str) or name in names:
        return name
    found = [own for own in names if isinstance(own, str) and bare(own) == bare(name)]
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
    index = pd.Index(names, dtype=object)
    index.__class__ = Names  # pandas' constructor would give a plain Index again.
    return index


def spelled(names: Iterable[str], formula: str) -> pd.Index:
    """With backticks again, wherever the formula's were turned into patsy's Q("...")."""

    def as_typed(match: re.Match[str]) -> str:
        column = ast.literal_eval(match[1])
        typed_so = column in (own[1:-1] for own in _QUOTED.findall(formula))
        return match[0] if typed_so or "`" in column else f"`{column}`"

    given = list(names)
    typed = [_QUOTED.sub(as_typed, name) for name in given]
    return pd.Index(given) if typed == given else as_names(typed)
