"""Arguments that broadcast like NumPy's."""

import math
from collections.abc import Callable, Iterator, Mapping, Sized
from typing import Any

import numpy as np
import sympy as sp

from symruin import limits
from symruin.errors import ModelError
from symruin.parsing.exact import exact

Reader = Callable[[Any, str], sp.Expr]


def check_cells(count: int) -> None:
    """Refuse a grid past the limit."""
    if count > limits.MAX_CELLS:
        raise ModelError(f"the grid has {count:,} cells; the limit is {limits.MAX_CELLS:,}: split it")


def grid_shape(arguments: Mapping[str, Any]) -> tuple[tuple[int, ...], dict[str, np.ndarray]]:
    """Return the shape of the grid, and each argument as an array of its own shape."""
    arrays = {}
    for name, value in arguments.items():
        if isinstance(value, Sized) and not isinstance(value, str | np.ndarray):
            check_cells(len(value[: limits.MAX_CELLS + 1] if isinstance(value, range) else value))
        try:
            # NumPy's own scalars keep their type, so that a float32 still means the decimal that was typed.
            plain = isinstance(value, np.generic) or hasattr(value, "dtype")
            arrays[name] = np.asarray(value) if plain else np.array(value, dtype=object)
        except ValueError:
            raise ModelError(f"{name} must be a number or a rectangular array of numbers") from None
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items() if array.shape)
        raise ModelError(f"{shapes} do not broadcast: for a table, make one a column, as in [[1], [2]]") from None
    check_cells(math.prod(shape))
    return shape, arrays


def broadcast(
    arguments: Mapping[str, Any], readers: Mapping[str, Reader] | None = None
) -> tuple[tuple[int, ...], Iterator[dict[str, sp.Expr]]]:
    """Return the shape of a grid and its cells in row order. Every entry is made exact, once, before any is used."""
    shape, arrays = grid_shape(arguments)
    columns = []
    for name, array in arrays.items():
        read = (readers or {}).get(name, exact)
        entries = np.empty(array.size, dtype=object)
        entries[:] = [read(entry, name) for entry in array.flat]
        columns.append(np.broadcast_to(entries.reshape(array.shape), shape).flat)
    rows = zip(*columns, strict=True) if columns else iter([()])
    return shape, (dict(zip(arrays, row, strict=True)) for row in rows)
