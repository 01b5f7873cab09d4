"""The quantities, and the choice of a method for one."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symruin.errors import ModelError, UnsupportedError
from symruin.formula import Formula
from symruin.laws.guards import SamePoles
from symruin.models.table import METHODS, Method
from symruin.parsing.exact import nonnegative
from symruin.parsing.text import shorten, suggestion
from symruin.theory import renewal, transform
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
    "deficit_cdf": (("u", "y", "t"), "W"),
    "deficit_density": (("u", "y"), "w"),
    "joint_density": (("u", "y", "t"), "w"),
    "gerber_shiu": (("u", "delta", "penalty"), "phi"),
    "lundberg_equation": (("s", "delta"), ""),
    "integro_differential_equation": (("u", "delta"), ""),
    "double_transform": (("s", "delta"), "Phi"),
    "root_expansion": (("eta", "delta"), ""),
    "time_domain": (("f", "t"), "g"),
    "deficit_components": (("u", "t"), "h"),
}
FORMULA_ONLY = tuple(QUANTITIES)[tuple(QUANTITIES).index("lundberg_equation") :]
CONDITIONAL = ("ruin_time_density", "ruin_time_moment")
# Arguments that shape a formula, and are not symbols in it.
OPTIONS = ("k", "penalty", "eta", "f")


@dataclass(frozen=True)
class Request:
    """What is asked. `finite` is None if the quantity has one horizon, or if either will do."""

    quantity: str
    symbolic: bool
    finite: bool | None = None
    from_zero: bool = False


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


def obstacle(method: Method, process: Process, request: Request) -> str | None:
    """Return the reason why a method does not apply, if there is one."""
    if request.symbolic and method.derive is None:
        return "it gives numbers only"
    if not request.symbolic and (not method.numbers or process.claims.is_abstract):
        return "it gives a formula only"
    if None not in (request.finite, method.finite) and request.finite != method.finite:
        return f"it is for {'a finite' if method.finite else 'the infinite'} horizon"
    if method.from_zero and not request.from_zero:
        return "it needs u = 0"
    if method.derive is None and process.free_symbols:
        return "it needs numbers for all parameters"
    return next((f"it needs {what}" for test, what in method.needs if not test(process)), None)


def applicable(process: Process, request: Request) -> list[Method]:
    """Return the methods that apply, in the table's order."""
    return [m for m in METHODS if m.quantity == request.quantity and obstacle(m, process, request) is None]


def names(process: Process, quantity: Any, t: Any, symbolic: bool) -> list[str]:
    """Return the names of the methods that apply for every u, at the horizon t unless it is None."""
    finite = None if t is None else nonnegative(t, "t", infinite=True) != sp.oo
    request = Request(quantity_name(quantity, symbolic), symbolic, finite)
    return list(dict.fromkeys(method.name for method in applicable(process, request)))


def check_name(name: Any) -> None:
    """Refuse a method that does not exist."""
    known = list(dict.fromkeys(["auto", *(method.name for method in METHODS)]))
    if not isinstance(name, str) or name not in known:
        raise ModelError(f"unknown method {shorten(name)}: {suggestion(name, known)}")


def choose(process: Process, request: Request, name: str) -> list[Method]:
    """Return the method of this name, or for "auto" all that apply. Raise, listing those that do, if there is none."""
    check_name(name)
    quantity, methods = request.quantity, applicable(process, request)
    if chosen := [method for method in methods if name in ("auto", method.name)]:
        return chosen
    if not request.symbolic and process.claims.is_abstract:
        raise UnsupportedError("an AbstractLaw gives no numbers: use model.symbolic, or a particular law")
    rows = [m for m in METHODS if m.quantity == quantity and name in ("auto", m.name)]
    fitting = [m for m in rows if (m.derive or not request.symbolic) and m.finite in (None, request.finite)] or rows
    reasons = list(dict.fromkeys(str(obstacle(m, process, request)) for m in fitting)) or ["it does not give it"]
    if methods:
        working = f"Methods that apply: {', '.join(dict.fromkeys(method.name for method in methods))}"
    elif quantity in FORMULA_ONLY or process.claims.is_abstract or not request.symbolic:
        working = "No method applies"
    else:
        working = f"model.{quantity}(...), or `symruin value`, gives its numbers"
    head = (
        f"method {name!r} does not apply to {quantity}"
        if name != "auto"
        else f"there is no {'closed form of' if request.symbolic else 'method for'} {quantity} for this model"
    )
    raise UnsupportedError(f"{head}: {', or '.join(reasons[:2])}. {working}")


def workspace(process: Process, options: tuple[Any, ...]) -> Derivation:
    """Return a Derivation whose names avoid those in a user's expressions, apart from their own variables."""
    used = {symbol for option in options if isinstance(option, sp.Basic) for symbol in option.free_symbols}
    calls = [
        call.func(0)
        for option in options
        if isinstance(option, sp.Basic)
        for call in option.atoms(sp.core.function.AppliedUndef)
    ]
    return Derivation(process, [*(symbol for symbol in used if symbol.name not in ("x", "y", "rho")), *calls])


_SamePoles = SamePoles  # stored formulas know it by this name


@lru_cache(maxsize=256)
def derived(process: Process, method: Method, options: tuple[Any, ...] = (), given_ruin: bool = False) -> Formula:
    """Return a method's formula in the usual symbols, divided by the probability of ruin if `given_ruin` is set."""
    assert method.derive is not None
    d = workspace(process, options)
    expr = method.derive(d, *options)
    if given_ruin:
        if not (process.claims.is_rational or method.from_zero):
            raise UnsupportedError("the probability of ruin has no closed form for these claims: use conditional=False")
        ruin = renewal.moment_from_zero(d) if method.from_zero else transform.ultimate_ruin(d)
        expr = sp.powsimp(expr / ruin, combine="exp")
    return d.formula(expr, method.name, _label(d, method, options, given_ruin))


def _label(d: Derivation, method: Method, options: tuple[Any, ...], given_ruin: bool) -> sp.Expr | None:
    names, letter = QUANTITIES[method.quantity]
    shown = [name for name in names if name not in OPTIONS and (name != "t" or method.finite is not False)]
    arguments = [0 if name == "u" and method.from_zero else getattr(d, name) for name in shown]
    if method.quantity == "ruin_time_moment":
        letter = f"{'M' if options[1] else 'm'}_{options[0] if sp.S(options[0]).is_Atom else 'k'}"
    elif method.quantity == "ruin_time_summary":
        letter = options[0]
    elif method.quantity == "deficit_components":
        letter = f"{'H' if options[1] else 'h'}_{options[0] + 1}"
    return d.sign("g" if given_ruin else letter)(*arguments) if letter and arguments else None
