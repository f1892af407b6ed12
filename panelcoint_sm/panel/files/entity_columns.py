"""Names of columns, such as US_gdp, that give an entity and perhaps a variable."""

from collections.abc import Hashable

from panelcoint_sm.panel.files.periods import TWO_ROWS

_SEPARATORS = (TWO_ROWS, " - ", "_", ": ", ":", ".", ", ", "-", " ")
_LEAST_FILLED = 0.7  # Of all pairs of an entity and a variable.


def entities_and_variables(
    columns: list[Hashable], entity_part: int | None, asked: bool
) -> dict[Hashable, tuple[str, Hashable]]:
    """Each column's variable and entity. Empty if the names do not pair them, unless ``asked``:
    a name is then just an entity's."""
    for separator in _SEPARATORS:
        for split in (str.split, str.rsplit):
            pairs = [split(str(name), separator, 1) for name in columns]
            if not pairs or not all(len(pair) == 2 and all(pair) for pair in pairs):
                continue
            sides = [set(side) for side in zip(*pairs, strict=True)]
            fewest = 1 if asked and separator.strip(" -") else 2
            is_grid = len(pairs) >= _LEAST_FILLED * len(sides[0]) * len(sides[1])
            if is_grid and min(map(len, sides)) >= fewest:
                part = _likelier(sides) if entity_part is None else entity_part
                return {
                    n: (pair[1 - part], pair[part]) for n, pair in zip(columns, pairs, strict=True)
                }
    return {name: ("", name) for name in columns} if asked else {}


def _likelier(sides: list[set[str]]) -> int:
    """Entities are several, have capitals where variables may not, and outnumber them."""

    def resemblance(part: int) -> tuple[bool, bool, int]:
        names = sides[part]
        return len(names) > 1, not any(name[0].islower() for name in names), len(names)

    return max((0, 1), key=resemblance)
