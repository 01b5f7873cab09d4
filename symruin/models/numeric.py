"""Check the arguments of a numeric call, and give its results their shape."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symruin.arguments import PENALTY
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.evaluation import Evaluator
from symruin.models import approximations, dispatch, floats
from symruin.models.settings import Settings, check_flag
from symruin.numeric.objects import NumberTuple, number_array
from symruin.parsing.exact import positive
from symruin.parsing.grid import Reader, broadcast
from symruin.parsing.text import shorten
from symruin.process import Process
from symruin.quantities import DEFICIT_CDF, Cell, Quantity, Shape
from symruin.solvers.arguments import nearby_fraction
from symruin.theory.ultimate.summary import STATISTICS, Summary

# Dickson and Waters count money in hundredths.
_USUAL_SCALE = 100


def _number(read: Reader) -> Reader:
    def read_number(value: Any, name: str) -> sp.Expr:
        result = read(value, name)
        if not result.is_number:
            raise ModelError(f"{name} must be a number, not {shorten(result)}: model.symbolic gives formulas")
        return result

    return read_number


def read_penalty(process: Process, penalty: Any) -> sp.Expr:
    """Return a penalty in the surplus x before ruin and the deficit y."""
    if any(symbol.name in ("x", "y") for symbol in process.free_symbols):
        raise ModelError("penalty is written in x and y, so the model's own symbols need other names")
    return PENALTY.read(penalty, "penalty")


def check_particular(process: Process) -> None:
    """Refuse a numeric call on claims that have no particular law."""
    if process.claims.is_abstract:
        raise UnsupportedError("an AbstractLaw gives no numbers: use model.symbolic, or a particular law")


def _shared(process: Process, quantity: Quantity, arguments: Mapping[str, Any]) -> dict[str, sp.Expr]:
    """Return the arguments and choices that do not broadcast, once the model is known to have no symbols."""
    if process.free_symbols:
        names = ", ".join(sorted(symbol.name for symbol in process.free_symbols))
        raise ModelError(
            f"the model has the symbols {names}: give them values with model.subs(), or use model.symbolic"
        )
    shared = {"penalty": read_penalty(process, arguments["penalty"])} if "penalty" in arguments else {}
    if others := {s.name for penalty in shared.values() for s in penalty.free_symbols} - {"x", "y"}:
        raise ModelError(
            f"penalty may use x (the surplus before ruin) and y (the deficit), not {', '.join(sorted(others))}"
        )
    return shared | {choice.name: arguments[choice.name] for choice in quantity.choices if choice.name in arguments}


def _varying(quantity: Quantity, arguments: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Reader]]:
    numbers = {name: _number(read) for name, read in quantity.readers.items()}
    return {name: value for name, value in arguments.items() if name in numbers}, numbers


def cells_of(process: Process, quantity: Quantity, arguments: Mapping[str, Any]) -> tuple[tuple[int, ...], list[Cell]]:
    """Return the shape of a numeric call's grid, and its checked cells."""
    shared = _shared(process, quantity, arguments)
    shape, grid = broadcast(*_varying(quantity, arguments))
    return shape, [cell | shared for cell in grid]


def compute(
    process: Process, quantity: Quantity, arguments: Mapping[str, Any], settings: Settings, conditional: Any = False
) -> Any:
    """Return a quantity at its arguments: one result, or an array of them if an argument is an array."""
    conditional = check_flag(conditional, "conditional")
    check_particular(process)
    quantity, arguments = quantity.chosen(arguments)
    if settings.floats:
        shared = _shared(process, quantity, arguments)
        shape, results = floats.compute(
            process, quantity, *_varying(quantity, arguments), shared, settings, conditional
        )
    else:
        shape, cells = cells_of(process, quantity, arguments)
        results = dispatch.results(process, quantity, cells, settings, conditional)
        if quantity.shape is Shape.ROOTS:
            results = [replace(r, right=NumberTuple(r.right), left=NumberTuple(r.left)) for r in results]
    if not shape:
        return results[0]
    if quantity.shape is Shape.SUMMARY:
        columns = (number_array([getattr(result, name) for result in results], shape) for name in STATISTICS)
        return Summary(*(column.astype(float) if settings.floats else column for column in columns))
    return results.reshape(shape) if isinstance(results, np.ndarray) else number_array(results, shape)


def approximation(process: Process, name: Any, u: Any, t: Any, y: Any, scale: Any) -> Any:
    """Return a float, or an array of them."""
    name = approximations.checked_name(name)
    shape, cells = cells_of(process, DEFICIT_CDF, {"u": u, "y": sp.oo if y is None else y, "t": t})
    check_particular(process)
    if not any(row.derive for row in approximations.ROWS if row.name == name):
        units = _number(positive)(_USUAL_SCALE if scale is None else scale, "scale")
        row = approximations.choose(process, name, all(cell["t"] != sp.oo for cell in cells))
        results = row.call(process, cells, nearby_fraction(units, 100)) if cells and row.call else []
    elif y is None and scale is None:
        horizons = {cell["t"] != sp.oo for cell in cells}
        evaluators = {finite: Evaluator(approximations.formula(process, name, finite, True)) for finite in horizons}
        points = ({key: cell[key] for key in ("u", "t") if cell[key] != sp.oo} for cell in cells)
        results = [float(evaluators["t" in point].checked(point, approximations.DIGITS)) for point in points]
    else:
        raise ModelError(f"y and scale belong to dickson_waters: {name} takes neither")
    return np.array(results, dtype=float).reshape(shape) if shape else results[0]
