"""Keeps the module paths that earlier releases documented, or wrote into pickles, importable."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

_MOVED = {
    "base.declaration": "base.options.declaration",
    "base.vocabulary": "base.options.common",
    "base.rendering": "base.summary.formats",
    "base.results": "base.results.tests",
    "report.analysis": "report.results",
}


def install() -> None:
    """Make each old module look up its names in the new one, which is imported only then."""
    for old, new in _MOVED.items():
        vars(module_at(old))["__getattr__"] = partial(_attribute_of, new)


def module_at(path: str) -> ModuleType:
    """Return the package's module at ``path``, such as "base.model". If it is gone, create it."""
    name = f"panelcoint_sm.{path}"
    try:
        return import_module(name)
    except ModuleNotFoundError:
        parent, _, child = name.rpartition(".")
        module = sys.modules[name] = vars(import_module(parent))[child] = ModuleType(name)
        return module


def _attribute_of(path: str, name: str) -> object:
    if name.startswith("__"):  # Tools that inspect every module must not cause slow imports.
        raise AttributeError(name)
    return getattr(module_at(path), name)
