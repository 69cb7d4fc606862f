"""Names for the array types that the engine passes around."""

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]
Floats = NDArray[np.floating]
Complexes = NDArray[np.complexfloating]
