"""The approximations' rows of the table of methods: their conditions, and their formulas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.formula import Formula
from symruin.models.method import ANY, LOADING, Method, Need
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.parsing.text import shorten, suggestion
from symruin.process import DIFFUSION, GENERAL_WAITS, NO_PREMIUM, RENEWAL, Process
from symruin.quantities import ADJUSTMENT_COEFFICIENT, APPROXIMATION
from symruin.solvers import general
from symruin.solvers.discretisation import dickson_waters
from symruin.theory import approximations as theory
from symruin.theory.derivation import Derivation

# With the guard digits, these fill a double.
DIGITS = 13


def _may_be_light(process: Process) -> bool:
    return process.claims.is_heavy() != sp.true


def _may_be_heavy(process: Process) -> bool:
    heavy = process.claims.is_heavy()
    return heavy != sp.false if heavy is not None else bool(process.claims.is_abstract or process.claims.free_symbols)


def _has_tail(process: Process) -> bool:
    return not process.claims.tail(sp.Dummy(positive=True)).has(sp.InverseLaplaceTransform)


def _tijms_fits(process: Process) -> bool:
    if process.free_symbols or process.claims.is_abstract or process.claim_rate is not None:
        return True
    d = Derivation(process)
    return bool(d.formula(_with_exponent(theory.tijms_ratio, d), "tijms").evaluate(digits=6) > 1)


def _has_exponent(process: Process) -> bool:
    return _near_exponent(process) != 0  # it raises, with the reason, where there is none


LIGHT: Need = (_may_be_light, "an adjustment coefficient, which claims with a heavy tail do not have")
_HEAVY: Need = (_may_be_heavy, "claims that are known to have a heavy tail")
_TAIL: Need = (_has_tail, "claims given by their density, not by their transform")
_VARIANCE: Need = (lambda p: p.claims.moment(2) != sp.oo, "claims with a finite variance")
_THIRD_MOMENT: Need = (lambda p: p.claims.moment(3) != sp.oo, "claims with a finite third moment")
_TIJMS_FITS: Need = (_tijms_fits, "its second exponential to fall faster than exp(-R u), and here it does not")

_EXPONENT: Need = (_has_exponent, "an adjustment coefficient")


def _with_exponent(derive: Callable[[Derivation], sp.Expr], d: Derivation) -> sp.Expr:
    if d.process.is_data:
        theory.take_as_known(d, *_exponent_of_data(d.process))
    else:
        theory.exponent(d, _near_exponent(d.process))
    return derive(d)


@lru_cache(maxsize=16)
def _exponent_of_data(process: Process) -> list[sp.Expr]:
    """Return R, E[X exp(R X)] and E[X**2 exp(R X)] as decimals, with digits to spare for a double."""
    (root,) = general.adjustment_coefficient(process, ADJUSTMENT_COEFFICIENT, [{}], 2 * DIGITS + 4)
    mp = new_context(128)
    (row,) = process.claims.evaluator(Work())(-mp.mpf(str(root)), 0, 1, 100, 3)
    return [sp.Rational(str(number)) for number in (root, row[1].real, 2 * row[2].real)]


def named_exponent(d: Derivation) -> sp.Expr:
    """Return the adjustment coefficient of claims that are not rational, as the root of its equation."""
    return theory.defined_exponent(d, _near_exponent(d.process))


def _row(
    name: str, derive: Any, *needs: Need, finite: bool = False, but: Any = (), also: Any = (), **more: Any
) -> Method:
    if LIGHT in needs:
        derive, needs = partial(_with_exponent, derive), (*needs, _EXPONENT)
    return Method(APPROXIMATION, name, derive, needs, ANY.difference(but).union(also), finite, named=False, **more)


ROWS = (
    _row("lundberg", theory.lundberg, LOADING, LIGHT, also=[DIFFUSION, GENERAL_WAITS]),
    _row("cramer_lundberg", theory.cramer_lundberg, LOADING, LIGHT, also=[DIFFUSION, GENERAL_WAITS]),
    _row("de_vylder", theory.de_vylder, _THIRD_MOMENT, LOADING, but=[RENEWAL]),
    _row("beekman_bowers", theory.beekman_bowers, _THIRD_MOMENT, LOADING, but=[RENEWAL]),
    _row("tijms", theory.tijms, LOADING, LIGHT, _TIJMS_FITS, but=[RENEWAL]),
    _row("diffusion", theory.diffusion, _VARIANCE, also=[DIFFUSION]),
    _row("diffusion", theory.diffusion_in_time, _VARIANCE, finite=True, also=[DIFFUSION]),
    _row("segerdahl", theory.segerdahl, LOADING, LIGHT, finite=True),
    _row("heavy_tail", theory.heavy_tail, _HEAVY, _TAIL, LOADING, also=[DIFFUSION]),
    _row("heavy_tail", theory.heavy_tail_in_time, _HEAVY, _TAIL, finite=True, but=[RENEWAL], also=[DIFFUSION]),
    _row("dickson_waters", None, finite=True, but=[RENEWAL, NO_PREMIUM], call=dickson_waters),
)
NAMES = tuple(dict.fromkeys(row.name for row in ROWS))


def checked_name(name: Any) -> str:
    """Return the name of an approximation, which may be spelt with hyphens."""
    spelt = name.replace("-", "_").lower() if isinstance(name, str) else None
    if spelt not in NAMES:
        raise ModelError(f"unknown approximation {shorten(name)}: {suggestion(name, NAMES)}")
    return spelt


def _obstacle(process: Process, row: Method) -> str | None:
    """Return the first condition that fails."""
    try:
        return row.lacks(process)
    except (UnsupportedError, PrecisionError) as error:
        return f"what this model does not give ({error})"


def choose(process: Process, name: str, finite: bool) -> Method:
    """Return an approximation's row. If it does not apply, raise, and list those that do."""
    rows = [row for row in ROWS if row.finite == finite]
    chosen = next((row for row in rows if row.name == name), None)
    reason = _obstacle(process, chosen) if chosen else "t = inf" if finite else "a finite t"
    if chosen and not reason:
        return chosen
    others = ", ".join(row.name for row in rows if not _obstacle(process, row)) or "none"
    raise UnsupportedError(f"{name} needs {reason}. Approximations that apply at this horizon: {others}")


@lru_cache(maxsize=64)
def _near_exponent(process: Process) -> sp.Expr | None:
    """Return a number just below the adjustment coefficient, where it is not a root of a polynomial."""
    if process.claims.is_rational or process.claims.is_abstract or process.free_symbols:
        return None
    (root,) = general.adjustment_coefficient(process, ADJUSTMENT_COEFFICIENT, [{}], DIGITS)
    near = sp.Rational(f"{sp.sympify(root) * (1 - sp.Rational(1, 10**9)):.10e}")
    # Next to the end of the transform's domain, the search must run over the distance from that end.
    return near if near * (1 + sp.Rational(1, 10**6)) < process.claims.tail_decay() else None


@dataclass(frozen=True)
class _Applies:
    """Guards a formula with the conditions that no inequality in its parameters states."""

    process: Process
    name: str
    finite: bool

    def subs(self, mapping: Mapping[Any, Any]) -> "_Applies":
        process = self.process.subs(mapping)
        (row,) = (row for row in ROWS if (row.name, row.finite) == (self.name, self.finite))
        if process != self.process and (reason := _obstacle(process, row)):
            raise ModelError(f"{self.name} needs {reason}")
        return replace(self, process=process)

    def requirements(self) -> list[Any]:
        return []  # the formula's conditions state them


@lru_cache(maxsize=128)
def formula(process: Process, name: str, finite: bool, rounded: bool = False) -> Formula:
    """Return an approximation in the usual symbols. If it may be `rounded`, it is good for a double alone."""
    row = choose(process, name, finite)
    if row.derive is None:
        raise UnsupportedError(f"{name} is a recursion with no formula: model.approximation gives its numbers")
    if LIGHT in row.needs and process.is_data and not rounded:
        raise UnsupportedError(f"{name} would list every amount of the claims: model.approximation gives its numbers")
    d = Derivation(process)
    label = d.sign(f"psi_{name.title().replace('_', '')}")(*((d.u, d.t) if finite else (d.u,)))
    d.guards += [_Applies(process, name, finite)] if process.free_symbols else []
    return d.formula(row.derive(d), name, label)
