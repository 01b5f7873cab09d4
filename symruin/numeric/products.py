"""Products of integer matrices: the one place where FLINT is used, if it is installed.

Integer matrices have no working precision, so FLINT's process-wide settings are neither read nor changed.
"""

import importlib
from functools import cache
from typing import Any

import numpy as np

# Below this many products for each entry copied, the copying costs more than FLINT saves.
_WORTHWHILE = 4


@cache
def _flint() -> Any:
    try:
        return importlib.import_module("flint")
    except ImportError:
        return None


def integer_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the exact product of two matrices of Python integers.

    >>> integer_product(np.array([[2**70, 1]], dtype=object), np.array([[2], [3]], dtype=object))
    array([[2361183241434822606851]], dtype=object)
    """
    shape = (left.shape[0], right.shape[1])
    if left.size * shape[1] < _WORTHWHILE * (left.size + right.size + shape[0] * shape[1]) or _flint() is None:
        return left.dot(right)
    product = _flint().fmpz_mat(left.tolist()) * _flint().fmpz_mat(right.tolist())
    return np.array([int(entry) for entry in product.entries()], dtype=object).reshape(shape)
