"""Names for the array types used throughout.

The names tell the reader the element type. NumPy's stubs lose it in mixed arithmetic, so mypy checks only for an array.
"""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Complexes = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
