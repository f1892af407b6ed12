"""Converts values to JSON and the bytes of their arrays, and back. It builds only `KINDS`."""

import hashlib
import json
import math
from abc import ABC, abstractmethod

import numpy as np

from panelcoint_sm.storage.archive import Json
from panelcoint_sm.storage.kinds import KINDS, kind_of

_PLAIN_DTYPES = "biufMmUS"  # NumPy's codes for booleans, numbers, times and text.


class Writer(ABC):
    """Converts values to JSON.

    It collects the bytes of all arrays in ``arrays``, and in ``shared`` the entries that are
    written once and referred to by position.
    """

    def __init__(self) -> None:
        self.arrays = bytearray()
        self.shared: list[Json] = []
        self._offsets: dict[bytes, int] = {}
        self._positions: dict[str, int] = {}

    def write(self, value: object) -> Json:
        """Return the JSON entry of a value, and of everything inside it."""
        if value is None or type(value) in (bool, int, str):
            return value
        if type(value) is float and math.isfinite(value):
            return value
        if type(value) is list:
            return [self.write(item) for item in value]
        if isinstance(value, np.ndarray) and value.dtype.kind in _PLAIN_DTYPES:
            return self._array(value)
        name = kind_of(value)
        if name is None:
            return self.write_other(value)
        parts = KINDS[name].parts(value)
        entry = {"kind": name} | {key: self.write(part) for key, part in parts.items()}
        if not KINDS[name].shared:
            return entry
        text = json.dumps(entry)
        if text not in self._positions:
            self._positions[text] = self.share(entry)
        return {"shared": self._positions[text]}

    def share(self, entry: Json) -> int:
        """Add an entry to ``shared``, and return its position there."""
        self.shared.append(entry)
        return len(self.shared) - 1

    @abstractmethod
    def write_other(self, value: object) -> Json:
        """Return the entry of a value that is none of the `KINDS`."""

    def _array(self, array: np.ndarray) -> Json:
        content = array.tobytes()
        digest = hashlib.sha256(content).digest()
        if digest not in self._offsets:
            self._offsets[digest] = len(self.arrays)
            self.arrays += content
        offset = self._offsets[digest]
        return {"kind": "array", "dtype": array.dtype.str, "shape": array.shape, "offset": offset}


class Reader(ABC):
    """Rebuilds the values that `Writer` wrote. A shared value refers only to earlier ones."""

    def __init__(self, arrays: bytes) -> None:
        self.arrays = arrays
        self.shared: list[object] = []

    def read(self, entry: Json) -> object:
        """Return the value of a JSON entry."""
        if isinstance(entry, list):
            return [self.read(item) for item in entry]
        if not isinstance(entry, dict):
            return entry
        if "shared" in entry:
            return self.shared[entry["shared"]]
        if entry["kind"] == "array":
            return self._array(np.dtype(entry["dtype"]), entry["shape"], entry["offset"])
        if entry["kind"] not in KINDS:
            return self.read_other(entry)
        parts = {key: self.read(part) for key, part in entry.items() if key != "kind"}
        return KINDS[entry["kind"]].build(**parts)

    @abstractmethod
    def read_other(self, entry: Json) -> object:
        """Return the value of an entry that `Writer.write_other` wrote."""

    def _array(self, dtype: np.dtype, shape: list[int], offset: int) -> np.ndarray:
        if dtype.kind not in _PLAIN_DTYPES:
            raise ValueError(f"An array cannot have the type {dtype}.")
        values = np.frombuffer(self.arrays, dtype, math.prod(shape), offset)
        return values.reshape(shape).astype(dtype.newbyteorder("="))
