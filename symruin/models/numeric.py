"""Turn a numeric call into cells, and hand each cell to a method."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symruin import limits, symbols
from symruin.algebra.lagrange import in_variable
from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.models import methods
from symruin.models.table import Method
from symruin.parsing.exact import checked_digits, exact, nonnegative, sign, whole
from symruin.parsing.grid import Reader, broadcast
from symruin.parsing.text import shorten
from symruin.solvers import closed_form
from symruin.solvers.cells import Cell
from symruin.solvers.roots import lundberg_roots
from symruin.theory.process import Process
from symruin.theory.summary import STATISTICS, Summary
from symruin.value import Value, quotient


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


def check_flag(value: Any, name: str) -> bool:
    """Return a keyword that must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(f"{name} must be True or False, not {shorten(value)}")
    return bool(value)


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


def penalty_options(process: Process, penalty: sp.Expr, delta: sp.Expr) -> tuple[Any, ...]:
    """Return the options of the Gerber-Shiu formula. At zero loading, delta = 0 is left to be taken as a limit."""
    return penalty, delta == 0 and (process.drift != 0 or not penalty.has(symbols.x))


def moment_order(k: Any, method: Method) -> int:
    """Return the order of a moment that a method is to derive."""
    return whole(k, "k", 0, limits.MAX_MOMENT if method.name == "bessel" else limits.MAX_SYMBOLIC_MOMENT)


def cells_of(process: Process, quantity: str, arguments: Mapping[str, Any]) -> tuple[tuple[int, ...], list[Cell]]:
    """Return the shape of a numeric call's grid, and its checked cells."""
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
    varying = {name: value for name, value in arguments.items() if name not in shared}
    shape, grid = broadcast(varying, {name: _number(read) for name, read in readers(quantity).items()})
    return shape, [cell | shared for cell in grid]


def compute(
    process: Process, quantity: str, arguments: Mapping[str, Any], digits: Any, method: str, conditional: Any = False
) -> Any:
    """Return a quantity at its arguments: one result, or an array of them if an argument is an array."""
    digits, conditional = checked_digits(digits), check_flag(conditional, "conditional")
    methods.check_name(method)
    shape, cells = cells_of(process, quantity, arguments)
    if process.claims._is_abstract:
        raise UnsupportedError("an AbstractLaw gives no numbers: use model.symbolic, or a particular law")
    if conditional and not process.certain_ruin:
        ruin = _cells(process, "ruin_probability", [{"u": cell["u"], "t": sp.oo} for cell in cells], digits + 2, "auto")
        defective = _cells(process, quantity, cells, digits + 2, method)
        results = [quotient(top, bottom, digits) for top, bottom in zip(defective, ruin, strict=True)]
    else:
        results = _cells(process, quantity, cells, digits, method)
    if not shape:
        return results[0]
    if quantity == "ruin_time_summary":
        return Summary(*(_array([getattr(result, name) for result in results], shape) for name in STATISTICS))
    return _array(results, shape)


def _array(results: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    array = np.empty(len(results), dtype=object)
    for place, result in enumerate(results):
        array[place] = result
    return array.reshape(shape)


def _cells(process: Process, quantity: str, cells: list[Cell], digits: int, name: str) -> list[Any]:
    """Return the result for each cell. Equal cells are computed once, and cells of one kind together."""
    keys = [tuple(cell.items()) for cell in cells]
    results: dict[Any, Any] = {}
    kinds: dict[tuple[Any, ...], dict[Any, list[Cell]]] = {}
    for key, cell in dict(zip(keys, cells, strict=True)).items():
        finite = cell["t"] != sp.oo if "t" in cell else None
        results[key] = None if quantity == "lundberg_roots" else closed_form.known(process, quantity, cell, digits)
        special = (cell.get("k"), cell.get("t") == 0, cell.get("delta") == 0 and "penalty" in cell)
        batches = kinds.setdefault((finite, cell.get("y") == sp.oo, special), {})
        if results[key] is None:
            # Cells that differ only in u and y share the most work, so they stay together.
            batches.setdefault(tuple(item for item in key if item[0] not in ("u", "y")), []).append(cell)
    for (finite, any_deficit, _), batches in kinds.items():
        request = methods.Request("ruin_probability" if any_deficit else quantity, False, finite)
        batch = [cell for together in batches.values() for cell in together]
        chosen = methods.choose(process, request, name) if batch or name != "auto" else []
        asked: list[Cell] = [{k: v for k, v in cell.items() if k != "y"} for cell in batch] if any_deficit else batch
        for cell, result in zip(batch, _best(process, chosen, asked, digits) if batch else [], strict=True):
            results[tuple(cell.items())] = result
    return [results[key] for key in keys]


def _best(process: Process, chosen: list[Method], cells: list[Cell], digits: int) -> list[Any]:
    """Use the cheapest solver, then the next if it cannot reach the digits. Without a solver, use a formula."""
    solvers = [method for method in chosen if method.solve is not None]
    if solvers and cells[0].get("t") == 0 and closed_form.is_explicit_at_time_zero(process):
        return closed_form.at_time_zero(process, cells, digits)
    ranked = sorted(solvers, key=lambda method: method.cost(process, cells, digits)) or chosen[:1]
    failure = None
    for method in ranked:
        try:
            return _run(process, method, cells, digits)
        except PrecisionError as error:
            failure = failure or error
    assert failure is not None
    raise failure


def _run(process: Process, method: Method, cells: list[Cell], digits: int) -> list[Any]:
    def values(*options: Any) -> list[Value]:
        return closed_form.solve(methods.derived(process, method, options), cells, digits)

    if method.solve is not None:
        return method.solve(process, method.quantity, cells, digits)
    if method.quantity == "lundberg_roots":
        return [lundberg_roots(process, cell["delta"], digits) for cell in cells]
    if method.quantity == "ruin_time_summary":
        return [Summary(*row) for row in zip(*map(values, STATISTICS), strict=True)]
    if method.quantity == "ruin_time_moment":
        return values(moment_order(cells[0]["k"], method), False)
    if method.quantity == "gerber_shiu":
        return values(*penalty_options(process, cells[0]["penalty"], cells[0]["delta"]))
    return values()
