"""The library's two errors, and its warning."""


class PanelDataError(ValueError):
    """The data cannot be used as it is. The message names the entity or period at fault."""


class SpecificationError(ValueError):
    """The formula or options are wrong, or impossible for this panel."""


class PanelDataWarning(UserWarning):
    """The data can be used, but probably holds a mistake."""
