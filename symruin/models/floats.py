"""`dtype=float`: whole arrays in doubles where that holds 12 digits, and the usual methods for the other cells."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from symruin.errors import PrecisionError
from symruin.formula.evaluation import program_of
from symruin.models import dispatch, methods
from symruin.models.method import Method
from symruin.models.settings import Settings
from symruin.numeric.arrays import on_arrays
from symruin.parsing.grid import Reader, grid_shape
from symruin.process import Process
from symruin.quantities import RUIN_PROBABILITY, Cell, Quantity, Shape
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.phases import doubles
from symruin.solvers.rational.polynomial_roots import LundbergRoots
from symruin.theory.ultimate.summary import Summary
from symruin.value import Value

Grid = Mapping[str, np.ndarray]
_DIGITS = 13
# Arguments and values outside this range are left to the usual methods.
_SMALLEST, _LARGEST = 1e-280, 1e280
# The formula of a higher moment takes longer to derive than the contour takes for its numbers.
_HIGHEST_ORDER = 6


def compute(
    process: Process,
    quantity: Quantity,
    arguments: Mapping[str, Any],
    readers: Mapping[str, Reader],
    shared: Cell,
    settings: Settings,
    conditional: bool,
) -> tuple[tuple[int, ...], Any]:
    """Return the shape of the grid, and a flat array of doubles, or a list of records of them."""
    shape, arrays = grid_shape(arguments)
    grid = {
        name: np.broadcast_to(_doubles(array, name, readers[name]), shape).ravel() for name, array in arrays.items()
    }
    values = np.full(math.prod(shape), np.nan)
    if grid and len(values) and quantity.shape is Shape.VALUE:
        values = _on_whole_arrays(process, quantity, grid, shared, settings.method)
        if conditional and not process.certain_ruin:
            ultimate = {"u": grid["u"], "t": np.full(len(values), np.inf)}
            values /= _on_whole_arrays(process, RUIN_PROBABILITY, ultimate, {}, "auto")
    places = np.flatnonzero(np.isnan(values))
    entries = {name: np.broadcast_to(array, shape).flat[places] for name, array in arrays.items()}
    cells: list[Cell] = [
        {name: readers[name](column[k], name) for name, column in entries.items()} | dict(shared)
        for k in range(len(places))
    ]
    rest = [
        _plain(result)
        for result in dispatch.results(process, quantity, cells, replace(settings, digits=_DIGITS), conditional)
    ]
    if quantity.shape is not Shape.VALUE:
        return shape, rest
    values = values.astype(np.result_type(values, *{type(number) for number in rest}))
    values[places] = rest
    return shape, values


def _plain(result: Any) -> Any:
    if isinstance(result, Summary):
        return Summary(*(np.float64("nan") if part is None else _plain(part) for _, part in result.items()))
    if isinstance(result, LundbergRoots):
        return LundbergRoots(tuple(map(_plain, result.right)), tuple(map(_plain, result.left)))
    assert isinstance(result, Value)
    return np.complex128(complex(result)) if result.imag else np.float64(float(result))


def _doubles(array: np.ndarray, name: str, read: Reader) -> np.ndarray:
    """Return a checked argument in doubles, with NaN for an entry that a double cannot stand for."""
    if array.dtype == object and all(type(entry) is float for entry in array.flat):
        array = array.astype(float)
    if array.size and (array.dtype.kind in "iu" or array.dtype == float) and name != "k":
        read(array.min(), name), read(array.max(), name)
        result = array.astype(float)
        return np.where(
            (result == 0) | (result == np.inf) | ((result > _SMALLEST) & (result < _LARGEST)), result, np.nan
        )

    def near(value: sp.Expr) -> float:
        usable = value in (0, sp.oo) or (value.is_real and _SMALLEST < float(value) < _LARGEST)
        return float(value) if usable else math.nan

    return np.array([near(read(entry, name)) for entry in array.flat]).reshape(array.shape)


def _unknown(grid: Grid) -> np.ndarray:
    return np.full(len(next(iter(grid.values()))), np.nan)


def _on_whole_arrays(process: Process, quantity: Quantity, grid: Grid, shared: Cell, name: str) -> np.ndarray:
    """Return the values that the vectorised methods can give, and NaN elsewhere."""
    values = _unknown(grid)
    usable = np.all([np.isfinite(column) | ((column == np.inf) & (key == "t")) for key, column in grid.items()], axis=0)
    if "level" in grid:  # the usual methods say what is wrong, also where both round to one double
        usable &= grid["level"] > grid["u"]
    finite = grid["t"] < np.inf if "t" in grid else np.zeros(len(values), bool)
    for side in (True, False):
        if not (cells := usable & (finite == side)).any():
            continue
        for method in methods.applicable(process, methods.Request(quantity, False, side, doubles=True), named=None):
            if name in ("auto", method.name) and (method.kernel or method.is_elementary(process)) and cells.any():
                part = {key: column[cells] for key, column in grid.items()}
                kernel = method.kernel or partial(_by_formula, method, shared)
                values[cells] = kernel(process, quantity, part)
                cells = cells & np.isnan(values)
    return np.where((np.abs(values) > _SMALLEST) | (values == 0), values, np.nan)


def _by_formula(method: Method, shared: Cell, process: Process, quantity: Quantity, grid: Grid) -> np.ndarray:
    """Run a formula on the arrays, once for each delta or k."""
    values, key = _unknown(grid), next((key for key in ("delta", "k") if key in grid), "")
    for number in np.unique(grid[key]) if key else [0]:
        cell = {**shared, key: sp.Rational(repr(float(number)))}
        if len(grid) > bool(key) and (key != "k" or (number <= _HIGHEST_ORDER and process.drift != 0)):
            cells = grid[key] == number if key else slice(None)
            arrays = quantity.lettered({name: grid[name][cells] for name in grid if name not in (key, "t")})
            others = {key: nearby_fraction(cell[key], 53)} if key == "delta" else {}
            with suppress(PrecisionError):
                program = program_of(dispatch.formula_for(process, method, cell))
                values[cells] = on_arrays(program, arrays, others, doubles.TOLERANCE)
    return values
