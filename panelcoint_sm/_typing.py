"""Type aliases: the array kinds, and the option values that all classes share."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Degenerate: TypeAlias = Literal["raise", "drop"]
FactorRule: TypeAlias = Literal["ic1", "ic2", "ic3"]
Gaps: TypeAlias = Literal["raise", "drop_entity", "longest_run", "ignore"]
Inference: TypeAlias = Literal["bootstrap", "asymptotic"]
Kernel: TypeAlias = Literal["bartlett", "parzen", "qs"]
LagRule: TypeAlias = Literal["auto", "t-stat", "aic", "bic"]
LeadsLags: TypeAlias = int | tuple[int, int] | Literal["bic"] | None
Shift: TypeAlias = Literal["level", "trend", "regime", "full"]
Tail: TypeAlias = Literal["left", "right", "both"]
