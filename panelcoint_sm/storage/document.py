"""Values as JSON and the bytes of their arrays, and back. Reading builds only `KINDS`."""

import hashlib
import json
import math
from abc import ABC, abstractmethod

import numpy as np

from panelcoint_sm.storage.archive import Json
from panelcoint_sm.storage.kinds import KINDS, kind_of

_PLAIN_DTYPES = "biufMmUS"  # NumPy's codes for booleans, numbers, times and text.


class Writer(ABC):
    """Collects ``arrays``, and in ``shared`` the values that others refer to by position."""

    def __init__(self) -> None:
        self.arrays = bytearray()
        self.shared: list[Json] = []
        self._offsets: dict[bytes, int] = {}
        self._positions: dict[str, int] = {}

    def write(self, value: object) -> Json:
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
        self.shared.append(entry)
        return len(self.shared) - 1

    @abstractmethod
    def write_other(self, value: object) -> Json:
        """A value that is none of the kinds."""

    def _array(self, array: np.ndarray) -> Json:
        content = array.tobytes()
        digest = hashlib.sha256(content).digest()
        if digest not in self._offsets:
            self._offsets[digest] = len(self.arrays)
            self.arrays += content
        offset = self._offsets[digest]
        return {"kind": "array", "dtype": array.dtype.str, "shape": array.shape, "offset": offset}


class Reader(ABC):
    """Undoes `Writer`. A shared value refers only to earlier ones."""

    def __init__(self, arrays: bytes) -> None:
        self.arrays = arrays
        self.shared: list[object] = []

    def read(self, entry: Json) -> object:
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
        """Undoes `Writer.write_other`."""

    def _array(self, dtype: np.dtype, shape: list[int], offset: int) -> np.ndarray:
        if dtype.kind not in _PLAIN_DTYPES:
            raise ValueError(f"An array cannot have the type {dtype}.")
        values = np.frombuffer(self.arrays, dtype, math.prod(shape), offset)
        return values.reshape(shape).astype(dtype.newbyteorder("="))
