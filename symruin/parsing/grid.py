"""Arguments that broadcast like NumPy's."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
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


def _claimed_size(value: Any, name: str) -> int:
    """Return the size of nested sequences from their first entries, before anything is copied."""
    size = 1
    for _ in range(limits.MAX_NESTING):
        if isinstance(value, np.ndarray):
            return size * value.size
        if isinstance(value, str) or not isinstance(value, Sized):
            return size
        try:
            size *= len(value)
        except OverflowError:
            raise ModelError(f"{name} has more than {limits.MAX_CELLS:,} entries, the limit: split it") from None
        if not size or not isinstance(value, Sequence):
            return size
        value = value[0]
    raise ModelError(f"{name} is nested more than {limits.MAX_NESTING} deep")


def _nested(value: Any) -> Any:
    """Return rows as lists. An array among them gives its own scalars, which NumPy would widen to doubles."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [_nested(item) for item in value]
    return value


def grid_shape(arguments: Mapping[str, Any]) -> tuple[tuple[int, ...], dict[str, np.ndarray]]:
    """Return the shape of the grid, and each argument as an array of its own shape."""
    arrays = {}
    for name, value in arguments.items():
        if np.ma.is_masked(value):
            raise ModelError(f"{name} has masked entries: pass {name}.compressed(), or fill them")
        check_cells(_claimed_size(value, name))
        try:
            # NumPy's own scalars keep their type, so that a float32 still means the decimal that was typed.
            arrays[name] = np.asarray(value) if hasattr(value, "dtype") else np.array(_nested(value), dtype=object)
        except (ValueError, RecursionError):
            raise ModelError(f"{name} must be a number or a rectangular array of numbers") from None
        if arrays[name].dtype == object and any(isinstance(entry, list) for entry in arrays[name].flat):
            raise ModelError(f"{name} must be a rectangular array: its rows differ in length")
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
        if array.size and array.dtype.kind in "iuf":
            # A bad entry is nearly always an extreme one, and NaN counts as both: this finds it at once.
            read(array.min(), name), read(array.max(), name)
        entries = np.empty(array.size, dtype=object)
        entries[:] = [read(entry, name) for entry in array.flat]
        columns.append(np.broadcast_to(entries.reshape(array.shape), shape).flat)
    rows = zip(*columns, strict=True) if columns else iter([()])
    return shape, (dict(zip(arrays, row, strict=True)) for row in rows)
