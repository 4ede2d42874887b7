"""The types of the bare arrays that the statistics work on."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Unsigned, so that numba leaves out its test for negative indices in hot loops.
Indices = NDArray[np.uint32]
