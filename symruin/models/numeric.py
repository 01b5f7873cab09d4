"""Check the arguments of a numeric call, and give its results their shape."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symruin import limits, symbols
from symruin.algebra.lagrange import in_variable
from symruin.errors import ModelError, UnsupportedError
from symruin.models import dispatch, floats, methods
from symruin.models.settings import Settings, check_flag
from symruin.numeric.objects import NumberTuple, number_array
from symruin.parsing.exact import exact, nonnegative, sign, whole
from symruin.parsing.grid import Reader, broadcast
from symruin.parsing.text import shorten
from symruin.solvers.cells import Cell
from symruin.theory.process import Process
from symruin.theory.summary import STATISTICS, Summary


def read_delta(value: Any, name: str) -> sp.Expr:
    """Return a force of interest, which may be complex."""
    delta = exact(value, name)
    if sign(sp.re(delta)) == -1:
        raise ModelError(f"{name} must be 0 or above (its real part, if it is complex), not {shorten(delta)}")
    return delta


def readers(quantity: str) -> dict[str, Reader]:
    """Return the check of each argument of a quantity."""
    endless = methods.has_infinite_horizon(quantity)
    return {
        "u": nonnegative,
        "t": lambda value, name: nonnegative(value, name, infinite=endless),
        "y": lambda value, name: nonnegative(value, name, infinite=quantity == "deficit_cdf"),
        "delta": read_delta,
        "s": exact,
        "k": lambda value, name: sp.Integer(whole(value, name, 0, limits.MAX_MOMENT)),
    }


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
    return in_variable(in_variable(penalty, "penalty", symbols.x), "penalty", symbols.y)


def check_particular(process: Process) -> None:
    """Refuse a numeric call on claims that have no particular law."""
    if process.claims.is_abstract:
        raise UnsupportedError("an AbstractLaw gives no numbers: use model.symbolic, or a particular law")


def _shared(process: Process, arguments: Mapping[str, Any]) -> dict[str, sp.Expr]:
    """Return the arguments that do not broadcast, once the model is known to have no symbols."""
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
    return shared


def _varying(quantity: str, arguments: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Reader]]:
    numbers = {name: _number(read) for name, read in readers(quantity).items()}
    return {name: value for name, value in arguments.items() if name in numbers}, numbers


def cells_of(process: Process, quantity: str, arguments: Mapping[str, Any]) -> tuple[tuple[int, ...], list[Cell]]:
    """Return the shape of a numeric call's grid, and its checked cells."""
    shared = _shared(process, arguments)
    shape, grid = broadcast(*_varying(quantity, arguments))
    return shape, [cell | shared for cell in grid]


def compute(
    process: Process, quantity: str, arguments: Mapping[str, Any], settings: Settings, conditional: Any = False
) -> Any:
    """Return a quantity at its arguments: one result, or an array of them if an argument is an array."""
    conditional = check_flag(conditional, "conditional")
    check_particular(process)
    if settings.floats:
        shared = _shared(process, arguments)
        shape, results = floats.compute(
            process, quantity, *_varying(quantity, arguments), shared, settings, conditional
        )
    else:
        shape, cells = cells_of(process, quantity, arguments)
        results = dispatch.results(process, quantity, cells, settings, conditional)
        if quantity == "lundberg_roots":
            results = [replace(r, right=NumberTuple(r.right), left=NumberTuple(r.left)) for r in results]
    if not shape:
        return results[0]
    if quantity == "ruin_time_summary":
        columns = (number_array([getattr(result, name) for result in results], shape) for name in STATISTICS)
        return Summary(*(column.astype(float) if settings.floats else column for column in columns))
    return results.reshape(shape) if isinstance(results, np.ndarray) else number_array(results, shape)
