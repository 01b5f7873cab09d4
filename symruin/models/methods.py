"""The choice of a method for a quantity, and its formula."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.errors import ModelError, UnsupportedError
from symruin.formula import Formula
from symruin.laws.guards import SamePoles
from symruin.models.method import WAITS, Method
from symruin.models.table import METHODS
from symruin.parsing.exact import nonnegative
from symruin.parsing.text import shorten, suggestion
from symruin.process import Process
from symruin.quantities import (
    EXPONENTIAL_PARISIAN_RUIN,
    PARISIAN_RUIN,
    RUIN_PROBABILITY,
    SCALE_FUNCTION,
    SIMULATION,
    Cell,
    Quantity,
    Shape,
    quantity_named,
)
from symruin.theory.derivation import Derivation
from symruin.theory.ultimate import scale

_SamePoles = SamePoles  # stored formulas know it by this name


@dataclass(frozen=True)
class Request:
    """What is asked. `finite` is None if the quantity has one horizon, or if either will do."""

    quantity: Quantity
    symbolic: bool
    finite: bool | None = None
    from_zero: bool = False
    doubles: bool = False


@lru_cache
def rows_of(quantity: Quantity, named: bool | None = True) -> list[Method]:
    """Return a quantity's rows: those that `method=` names, or the others, or with None all."""
    return [method for method in METHODS if method.quantity is quantity and named in (None, method.named)]


def obstacle(method: Method, process: Process, request: Request) -> str | None:
    """Return the reason why a method does not apply, if there is one."""
    if request.symbolic and method.derive is None:
        return "it gives numbers only"
    if not request.symbolic and (not method.numbers or process.claims.is_abstract):
        return "it gives a formula only"
    if method.kernel and not (request.doubles or method.solve or method.derive):
        return "it needs dtype=float"
    if None not in (request.finite, method.finite) and request.finite != method.finite:
        return f"it is for {'a finite' if method.finite else 'the infinite'} horizon"
    if method.from_zero and not request.from_zero:
        return "it needs u = 0"
    if method.derive is None and process.free_symbols:
        return "it needs numbers for all parameters"
    return (what := method.lacks(process)) and f"it needs {what}"


def applicable(process: Process, request: Request, named: bool | None = True) -> list[Method]:
    """Return the methods that apply, in the table's order."""
    return [method for method in rows_of(request.quantity, named) if obstacle(method, process, request) is None]


def own_call(process: Process, quantity: Quantity) -> Any:
    """Return the algorithm of a quantity that has only one, or raise if it does not apply."""
    (method,) = rows_of(quantity, False)
    if what := method.lacks(process):
        raise UnsupportedError(f"{quantity} needs {what}")
    return method.call


def names(process: Process, quantity: Any, t: Any, symbolic: bool) -> list[str]:
    """Return the names of the methods that apply for every u, at the horizon t unless it is None."""
    finite = None if t is None else nonnegative(t, "t", infinite=True) != sp.oo
    asked = quantity_named(quantity, symbolic)
    records = (asked, EXPONENTIAL_PARISIAN_RUIN) if asked is PARISIAN_RUIN else (asked,)
    rows = (row for record in records for row in applicable(process, Request(record, symbolic, finite)))
    return list(dict.fromkeys(row.name for row in rows))


def check_name(name: Any) -> None:
    """Refuse a method that does not exist."""
    known = list(dict.fromkeys(["auto", *(method.name for method in METHODS if method.named)]))
    if not isinstance(name, str) or name not in known:
        raise ModelError(f"unknown method {shorten(name)}: {suggestion(name, known)}")


def choose(process: Process, request: Request, name: str) -> list[Method]:
    """Return the method of this name, or for "auto" all that apply. Raise, listing those that do, if there is none."""
    check_name(name)
    quantity, methods = request.quantity, applicable(process, request)
    if chosen := [method for method in methods if name in ("auto", method.name)]:
        return chosen
    rows = [m for m in rows_of(quantity) if name in ("auto", m.name)]
    fitting = [
        m for m in rows if (m.derive if request.symbolic else m.numbers) and m.finite in (None, request.finite)
    ] or rows
    fitting = sorted(fitting, key=lambda m: bool(process.features & WAITS - m.supports))
    reasons = list(dict.fromkeys(str(obstacle(m, process, request)) for m in fitting)) or ["it does not give it"]
    is_simulated = request.finite or (process.diffuses and not process.claims.is_abstract)
    if methods:
        working = f"Methods that apply: {', '.join(dict.fromkeys(method.name for method in methods))}"
    elif quantity.numbers and request.symbolic and not process.claims.is_abstract:
        working = f"model.{quantity}(...), or `symruin value`, gives its numbers"
    elif quantity.numbers and is_simulated and applicable(process, Request(SIMULATION, False), named=False):
        working = "No method applies, but model.simulate estimates the probability of ruin in finite time"
    else:
        working = "No method applies"
    head = (
        f"method {name!r} does not apply to {quantity}"
        if name != "auto"
        else f"there is no {'closed form of' if request.symbolic else 'method for'} {quantity} for this model"
    )
    raise UnsupportedError(f"{head}: {', or '.join(reasons[:2])}. {working}")


def workspace(process: Process, options: tuple[Any, ...]) -> Derivation:
    """Return a Derivation whose names avoid those in a user's expressions, apart from their own variables."""
    given = sp.Tuple(*(option for option in options if isinstance(option, sp.Basic)))
    used = [symbol for symbol in given.free_symbols if symbol.name not in ("x", "y", "rho")]
    return Derivation(process, [*used, *(call.func(0) for call in given.atoms(AppliedUndef))])


@lru_cache(maxsize=256)
def derived(process: Process, method: Method, options: tuple[Any, ...] = (), given_ruin: bool = False) -> Formula:
    """Return a method's formula in the usual symbols, divided by the probability of ruin if `given_ruin` is set."""
    assert method.derive is not None
    d, quantity = workspace(process, options), method.quantity
    shown = [a.name for a in quantity.arguments if not a.shapes and (a.name != "t" or method.finite is not False)]
    arguments = [0 if name == "u" and method.from_zero else d.argument(name) for name in shown]
    expr = method.derive(d, *options)
    if given_ruin:
        rows = applicable(process, Request(RUIN_PROBABILITY, True, False, method.from_zero))
        ruin = next((row.derive for row in rows if (row.name, row.from_zero) == ("roots", method.from_zero)), None)
        if ruin is None:
            raise UnsupportedError("the probability of ruin has no closed form for this model: use conditional=False")
        expr = sp.powsimp(expr / ruin(d), combine="exp")
    letter = f"{quantity.letter}_c" if given_ruin else quantity.title(*options) if quantity.title else quantity.letter
    return d.formula(expr, method.name, d.sign(letter)(*arguments) if letter and arguments else None)


def from_zero(process: Process, method: Method, values: Cell, options: tuple[Any, ...]) -> Formula | None:
    """Return the constant that a quantity is with volatility at u = 0, where the terms of its formula cancel."""
    quantity = method.quantity
    if not (process.diffuses and values.get("u") == 0 and quantity.shape is Shape.VALUE):
        return None
    cell = {argument.name: sp.S(options[0]) for argument in quantity.arguments if argument.shapes} | dict(values)
    if quantity is SCALE_FUNCTION:
        value = scale.start(process, cell["delta"], *options[:2]) if options[1] <= 1 else None
    else:
        cases = (case for case in quantity.exact if not case.by_drift and case.holds(process, cell))
        value = next((case.at(cell) for case in cases), None)
    if value is None or value == sp.oo:
        return None
    d = workspace(process, options)
    # The value is another at a level of 0, and for a density at t = 0.
    deciding = [values.get("level", sp.S.One), values.get("t", sp.S.One) if quantity.density else sp.S.One]
    d.conditions += [each > 0 for each in deciding if each.free_symbols]
    arguments = [values[name] for name in quantity.names if values.get(name, sp.oo) != sp.oo]
    label = d.sign(quantity.title(*options) if quantity.title else quantity.letter)(*arguments)
    d.step("A Brownian motion from 0 is below 0 at once", label, value)
    return d.formula(value, method.name, label)
