"""`dtype=float`: whole arrays in doubles where that holds 12 digits, and the usual methods for the other cells."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symruin.errors import PrecisionError
from symruin.formula.evaluation import program_of
from symruin.models import dispatch, methods
from symruin.models.settings import Settings
from symruin.numeric.arrays import on_arrays
from symruin.parsing.grid import Reader, grid_shape
from symruin.solvers import doubles
from symruin.solvers.cells import Cell, nearby_fraction
from symruin.solvers.roots import LundbergRoots
from symruin.theory.process import Process
from symruin.theory.summary import Summary
from symruin.value import Value

Grid = Mapping[str, np.ndarray]
_DIGITS = 13
# Arguments and values outside this range are left to the usual methods.
_SMALLEST, _LARGEST = 1e-280, 1e280


def compute(
    process: Process,
    quantity: str,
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
    if grid and len(values) and process.claims.is_rational and quantity not in ("lundberg_roots", "ruin_time_summary"):
        values = _on_whole_arrays(process, quantity, grid, shared, settings.method)
        if conditional and not process.certain_ruin:
            ultimate = {"u": grid["u"], "t": np.full(len(values), np.inf)}
            values /= _on_whole_arrays(process, "ruin_probability", ultimate, {}, "auto")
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
    if quantity in ("lundberg_roots", "ruin_time_summary"):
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


def _on_whole_arrays(process: Process, quantity: str, grid: Grid, shared: Cell, name: str) -> np.ndarray:
    """Return the values that the vectorised methods can give, and NaN elsewhere."""
    values = np.full(len(grid["u"]), np.nan)
    usable = np.all([np.isfinite(column) | ((column == np.inf) & (key == "t")) for key, column in grid.items()], axis=0)
    finite = grid["t"] < np.inf if "t" in grid else np.zeros(len(values), bool)

    def fill(cells: np.ndarray, solve: Any, *drop: str) -> None:
        cells = cells & usable & np.isnan(values)
        if cells.any():
            values[cells] = solve({key: column[cells] for key, column in grid.items() if key not in drop})

    phase_type = name in ("auto", "walk") and process.claims.phase_form and process.waits.phase_form
    if phase_type and "t" in grid:
        # Exact zeros are left out: they would only be tried again with longer tails.
        zero = (
            (grid["t"] == 0) | (grid.get("y", 1) == 0)
            if not quantity.endswith("density")
            else np.zeros(len(values), bool)
        )
        values[finite & zero & usable] = quantity == "survival_probability"
        fill(finite, lambda part: doubles.finite_time(process, quantity, part))
        if (
            name == "auto"
            and quantity.endswith("probability")
            and process.intensity is not None
            and not process.certain_ruin
        ):
            fill(~finite, lambda part: doubles.ultimate(process, quantity, part))
    if name in ("auto", "roots") and np.any(~finite & usable & np.isnan(values)):
        rows = methods.applicable(process, methods.Request(quantity, False, False if "t" in grid else None))
        fixed = next((key for key in ("delta", "k") if key in grid), None)
        for method in [row for row in rows if row.name == "roots"][:1]:
            for number in np.unique(grid[fixed][usable]) if fixed else [0]:
                cell = {**shared, str(fixed): sp.Rational(repr(float(number)))}
                if fixed != "k" or (number <= 6 and process.drift != 0):
                    cells = ~finite & (grid[fixed] == number if fixed else True)
                    fill(cells, lambda part: _by_formula(process, method, cell, part), "t", "delta", "k")  # noqa: B023
    return np.where((np.abs(values) > _SMALLEST) | (values == 0), values, np.nan)


def _by_formula(process: Process, method: Any, cell: Cell, arrays: Grid) -> Any:
    others = {"delta": nearby_fraction(cell["delta"], 53)} if "delta" in cell else {}
    try:
        return on_arrays(program_of(dispatch.formula_for(process, method, cell)), arrays, others, doubles.TOLERANCE)
    except PrecisionError:
        return np.nan
