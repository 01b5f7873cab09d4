"""Which method gives which quantity. A new method is one row of this table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symruin.errors import ModelError, UnsupportedError
from symruin.formula import Formula
from symruin.parsing.exact import nonnegative
from symruin.parsing.text import shorten, suggestion
from symruin.solvers import contour, inversion, walk
from symruin.solvers.cells import Cell
from symruin.theory import bessel, lundberg, moments, summary, transform
from symruin.theory.derivation import Derivation
from symruin.theory.process import Process

# The arguments of each quantity, in order, and its name in a formula.
QUANTITIES: dict[str, tuple[tuple[str, ...], str]] = {
    "ruin_probability": (("u", "t"), "psi"),
    "survival_probability": (("u", "t"), "sigma"),
    "ruin_time_density": (("u", "t"), "w"),
    "ruin_time_transform": (("u", "delta"), "phi"),
    "ruin_time_moment": (("u", "k"), "m"),
    "ruin_time_summary": (("u",), ""),
    "adjustment_coefficient": ((), "R"),
    "lundberg_roots": (("delta",), ""),
    "lundberg_equation": (("s", "delta"), ""),
    "double_transform": (("s", "delta"), "Phi"),
}
FORMULA_ONLY = ("lundberg_equation", "double_transform")
CONDITIONAL = ("ruin_time_density", "ruin_time_moment")


@dataclass(frozen=True)
class Method:
    """One way to one quantity: a result of `theory`, which gives a formula and its numbers, or a solver.

    `finite` says which horizon the method serves, where the quantity has both. `obstacle` gives the reason why it
    does not apply to a process, or None.
    """

    quantity: str
    name: str
    finite: bool | None = None
    derive: Callable[..., Any] | None = None
    solve: Callable[[Process, str, list[Cell], int], list[Any]] | None = None
    cost: Callable[[Process, list[Cell], int], float] = lambda process, cells, digits: 0
    obstacle: Callable[[Process], str | None] = lambda process: None


def _needs(*tests: tuple[Callable[[Process], Any], str]) -> Callable[[Process], str | None]:
    return lambda process: next((f"it needs {what}" for test, what in tests if not test(process)), None)


_POISSON = (lambda process: process.intensity is not None, "exponential waits")
_EXPONENTIAL = (lambda process: process.claim_rate is not None, "exponential claims")
_PREMIUM = (lambda process: process.premium != 0, "a premium rate above 0")
_NO_ROOT_AT_0 = (lambda process: process.drift != -1 or process.left_count == 1, "a positive loading")


def _complement(method: Method) -> Method:
    derive = method.derive
    return replace(method, quantity="survival_probability", derive=derive and (lambda d: 1 - derive(d)))


def _table() -> Iterator[Method]:
    ruin = [Method("ruin_probability", "roots", False, transform.ultimate_ruin)]
    for quantity, finite in (("ruin_probability", True), ("survival_probability", True), ("ruin_time_density", None)):
        yield Method(quantity, "inversion", finite, solve=inversion.solve, cost=inversion.estimated_cost)
        yield Method(quantity, "walk", finite, solve=walk.solve, cost=walk.estimated_cost, obstacle=walk.obstacle)
    yield from ruin
    yield from map(_complement, ruin)
    yield Method(
        "ruin_time_density", "bessel", None, bessel.ruin_time_density, obstacle=_needs(_POISSON, _EXPONENTIAL, _PREMIUM)
    )
    yield Method("ruin_time_transform", "roots", None, transform.ruin_time_transform)
    yield Method("ruin_time_moment", "contour", solve=contour.solve)
    yield Method("ruin_time_moment", "roots", None, moments.ruin_time_moment, obstacle=_needs(_NO_ROOT_AT_0))
    yield Method("ruin_time_summary", "contour", solve=contour.solve)
    yield Method("ruin_time_summary", "roots", None, summary.statistic, obstacle=_needs(_NO_ROOT_AT_0))
    yield Method("adjustment_coefficient", "roots", None, lundberg.adjustment_coefficient)
    yield Method("lundberg_roots", "roots", None, lundberg.one_root)
    yield Method("lundberg_equation", "roots", None, lundberg.lundberg_equation)
    yield Method("double_transform", "roots", None, transform.double_transform)


METHODS = tuple(_table())


def has_infinite_horizon(quantity: str) -> bool:
    """Say whether a quantity's t may be infinite."""
    return any(method.quantity == quantity and method.finite is False for method in METHODS)


def quantity_name(name: Any, symbolic: bool) -> str:
    """Return the name of a quantity, which may be spelt with hyphens."""
    known = [quantity for quantity in QUANTITIES if symbolic or quantity not in FORMULA_ONLY]
    spelt = name.replace("-", "_").lower() if isinstance(name, str) else None
    if spelt in FORMULA_ONLY and not symbolic:
        raise ModelError(f"quantity {spelt} is a formula, not a number: use model.symbolic, or `symruin formula`")
    if spelt not in known:
        raise ModelError(f"unknown quantity {shorten(name)}: {suggestion(name, known)}")
    return spelt


def _obstacle(method: Method, process: Process, finite: bool | None, symbolic: bool) -> str | None:
    if symbolic and method.derive is None:
        return "it gives numbers only"
    if None not in (finite, method.finite) and finite != method.finite:
        return f"it is for {'a finite' if method.finite else 'the infinite'} horizon"
    if method.derive is None and process.free_symbols:
        return "it needs numbers for all parameters"
    return method.obstacle(process)


def applicable(process: Process, quantity: str, finite: bool | None, symbolic: bool) -> list[Method]:
    """Return the methods that apply, in the table's order."""
    return [m for m in METHODS if m.quantity == quantity and _obstacle(m, process, finite, symbolic) is None]


def names(process: Process, quantity: Any, t: Any, symbolic: bool) -> list[str]:
    """Return the names of the methods that apply, at the horizon t unless it is None."""
    finite = None if t is None else nonnegative(t, "t", infinite=True) != sp.oo
    return list(dict.fromkeys(m.name for m in applicable(process, quantity_name(quantity, symbolic), finite, symbolic)))


def check_name(name: Any) -> None:
    """Refuse a method that does not exist."""
    known = list(dict.fromkeys(["auto", *(method.name for method in METHODS)]))
    if not isinstance(name, str) or name not in known:
        raise ModelError(f"unknown method {shorten(name)}: {suggestion(name, known)}")


def choose(process: Process, quantity: str, name: str, finite: bool | None, symbolic: bool) -> list[Method]:
    """Return the method of this name, or for "auto" all that apply. Raise, listing those that do, if there is none."""
    check_name(name)
    methods = applicable(process, quantity, finite, symbolic)
    if chosen := [method for method in methods if name in ("auto", method.name)]:
        return chosen
    working = f"Methods that apply: {', '.join(method.name for method in methods)}"
    if not methods:
        working = f"model.{quantity}(...), or `symruin value`, gives its numbers"
    if name == "auto":
        raise UnsupportedError(f"there is no closed form of {quantity} for this model. {working}")
    reasons = [_obstacle(m, process, finite, symbolic) for m in METHODS if (m.quantity, m.name) == (quantity, name)]
    raise UnsupportedError(
        f"method {name!r} does not apply to {quantity}: {reasons[0] if reasons else 'it does not give it'}. {working}"
    )


@lru_cache(maxsize=256)
def derived(process: Process, method: Method, options: tuple[Any, ...] = (), given_ruin: bool = False) -> Formula:
    """Return a method's formula in the usual symbols, divided by the probability of ruin if `given_ruin` is set."""
    assert method.derive is not None
    d = Derivation(process)
    expr = method.derive(d, *options)
    if given_ruin:
        expr = sp.powsimp(expr / transform.ultimate_ruin(d), combine="exp")
    names, letter = QUANTITIES[method.quantity]
    arguments = [getattr(d, name) for name in names if name != "k" and (name != "t" or method.finite is not False)]
    if method.quantity == "ruin_time_moment":
        letter = f"{'M' if options[1] else 'm'}_{options[0]}"
    elif method.quantity == "ruin_time_summary":
        letter = options[0]
    letter = "g" if given_ruin else letter
    label = None if not letter or not arguments else d.sign(letter)(*arguments)
    return d.formula(expr, method.name, label)
