"""Objects that can be saved, loaded and pickled, all through one versioned state."""

from collections.abc import Callable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar
from weakref import WeakValueDictionary

from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.storage.archive import Json, damaged, pack, unpack, write_atomically
from panelcoint_sm.storage.document import Reader, Writer

# A file names a class by its key here, so that loading imports nothing and a class can move.
_CLASSES: WeakValueDictionary[str, type["Stored"]] = WeakValueDictionary()


def _is_in_package(cls: type) -> bool:
    return cls.__module__.startswith("panelcoint_sm.")


def _name_of(cls: type) -> str:
    return cls.__name__ if _is_in_package(cls) else f"{cls.__module__}.{cls.__qualname__}"


def _listed(cls: type, attribute: str) -> list[str]:
    """Return the names that the class and its bases list in this attribute."""
    return [name for base in reversed(cls.__mro__) for name in vars(base).get(attribute, ())]


class Stored:
    """An object that can be saved, loaded and pickled.

    A subclass lists in ``_stored`` the attributes that it adds to the state, and its methods must
    work from those alone. Their names and meanings are part of the format. In ``_transient`` it
    lists the attributes from which lazy ones are computed, which are not kept.
    """

    _stored: ClassVar[tuple[str, ...]] = ()
    _transient: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _CLASSES[_name_of(cls)] = cls

    def save(self, path: str | PathLike[str]) -> None:
        """Write one file of plain data, which `panelcoint_sm.load` reads. It holds the data too."""
        write_atomically(Path(path).expanduser(), _ObjectWriter(None).packed(self))

    @classmethod
    def _upgraded(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Convert the ``state`` in a file of format ``version`` to the present one."""
        return state

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in _listed(type(self), "_stored")}

    def __reduce__(self) -> tuple[Callable[..., object], tuple[bytes, list[object]]]:
        foreign: list[object] = []
        return unpickle, (_ObjectWriter(foreign).packed(self), foreign)

    def __copy__(self) -> "Stored":
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate


def load(path: str | PathLike[str]) -> Any:
    """Read a result, a report or a model that its ``save`` method wrote.

    Nothing in the file is run, not even the formula, so it is safe to open one from elsewhere.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import panelcoint_sm as pc
    >>> result = pc.CIPSTest("log_real_rate", pc.datasets.load_ppp()).fit(reps=99)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(pathlib.Path(folder, "cips.pcsm"))
    ...     pc.load(pathlib.Path(folder, "cips.pcsm")).pvalue == result.pvalue
    True
    """
    return _unpacked(Path(path).expanduser().read_bytes(), str(path), [])


def unpickle(content: bytes, foreign: list[object]) -> Stored:
    """Rebuild an object from its file's bytes and the ``foreign`` values that pickle kept.

    Pickles name this function, so it must keep its module, its name and its parameters.
    """
    return _unpacked(content, "This pickle", foreign)


def _unpacked(content: bytes, source: str, foreign: list[object]) -> Stored:
    document, arrays = unpack(content, source)
    reader = _ObjectReader(arrays, document["version"], source, foreign)
    try:
        for entry in document["shared"]:
            reader.shared.append(reader.read(entry))
        root = reader.read(document["root"])
    except PanelDataError:
        raise
    except Exception as error:  # Whatever pandas or NumPy makes of a wrong part.
        raise damaged(source) from error
    if not isinstance(root, Stored):
        raise damaged(source)
    return root


class _ObjectWriter(Writer):
    """Writes `Stored` objects, for a file if ``foreign`` is None and otherwise for a pickle.

    For a pickle, ``foreign`` collects what the format cannot hold, so that pickle can keep it: the
    user's classes and labels, and any attributes that the user added.
    """

    def __init__(self, foreign: list[object] | None) -> None:
        super().__init__()
        self.foreign = foreign
        self.seen: dict[int, int] = {}

    def packed(self, root: Stored) -> bytes:
        document = {"root": self.write(root), "shared": self.shared}
        return pack(document, bytes(self.arrays), compress=self.foreign is None)

    def write_other(self, value: object) -> Json:
        if isinstance(value, Stored):
            if id(value) not in self.seen:
                self.seen[id(value)] = self.share(self._entry(value))
            return {"shared": self.seen[id(value)]}
        if self.foreign is None:
            raise PanelDataError(
                f"{value!r} cannot be saved: a file holds plain data, and this is of the type "
                f"{type(value).__name__}. Label the data with text, numbers or dates, or pickle "
                "the result."
            )
        self.foreign.append(value)
        return {"kind": "foreign", "position": len(self.foreign) - 1}

    def _entry(self, value: Stored) -> Json:
        cls = type(value)
        state = value.__getstate__()
        entry: Json = {"kind": "object", "class": _name_of(cls)}
        entry["state"] = {name: self.write(part) for name, part in state.items()}
        known = {*state, *_listed(cls, "_transient")}
        added = {
            name: part
            for name, part in vars(value).items()
            if name not in known and not isinstance(getattr(cls, name, None), cached_property)
        }
        if self.foreign is not None and not _is_in_package(cls):
            entry["own_class"] = self.write_other(cls)
        if added and self.foreign is not None:
            entry["added"] = self.write_other(added)
        elif added and not _is_in_package(cls):  # A user's subclass may need them.
            entry["added"] = self.write(added)
        return entry


class _ObjectReader(Reader):
    """Rebuilds `Stored` objects from their states, without calling their constructors."""

    def __init__(self, arrays: bytes, version: int, source: str, foreign: list[object]) -> None:
        super().__init__(arrays)
        self.version = version
        self.source = source
        self.foreign = foreign

    def read_other(self, entry: Json) -> object:
        if entry["kind"] == "foreign":
            return self.foreign[entry["position"]]
        cls = self.read(entry["own_class"]) if "own_class" in entry else self._class(entry["class"])
        assert isinstance(cls, type) and issubclass(cls, Stored)
        state = {name: self.read(part) for name, part in entry["state"].items()}
        state = cls._upgraded(state, self.version)
        if lacking := set(_listed(cls, "_stored")) - set(state):
            raise KeyError(lacking)
        restored: object = object.__new__(cls)
        vars(restored).update(state)
        if "added" in entry:
            vars(restored).update(self.read(entry["added"]))  # type: ignore[call-overload]
        return restored

    def _class(self, name: str) -> type:
        if name in _CLASSES:
            return _CLASSES[name]
        way_out = "Import or define that class first" if "." in name else "Upgrade panelcoint_sm"
        raise PanelDataError(f"{self.source} holds a {name}, which is not known here. {way_out}.")
