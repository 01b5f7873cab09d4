"""Approximations: their conditions, their formulas, and plain numbers with no promise on digits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.formula import Formula
from symruin.formula.evaluation import Evaluator
from symruin.formula.substitution import matched
from symruin.models.numeric import cells_of
from symruin.models.table import LOADING, POISSON, PREMIUM, Need
from symruin.parsing.exact import positive
from symruin.parsing.text import shorten, suggestion
from symruin.solvers import general
from symruin.solvers.cells import Cell, nearby_fraction
from symruin.solvers.discretisation import dickson_waters
from symruin.theory import approximations as theory
from symruin.theory.derivation import Derivation
from symruin.theory.process import Process

_USUAL_SCALE = 100
# With the guard digits, these fill a double.
_DIGITS = 13


@dataclass(frozen=True)
class Approximation:
    """One approximation at one kind of horizon. `light` says that it rests on the adjustment coefficient."""

    name: str
    finite: bool
    derive: Callable[[Derivation], sp.Expr] | None
    needs: tuple[Need, ...]
    light: bool = False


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
    d = _workspace(process, light=True)
    return bool(d.formula(theory.tijms_ratio(d), "tijms").evaluate(digits=6) > 1)


_LIGHT: Need = (_may_be_light, "an adjustment coefficient, which claims with a heavy tail do not have")
_HEAVY: Need = (_may_be_heavy, "claims that are known to have a heavy tail")
_TAIL: Need = (_has_tail, "claims given by their density, not by their transform")
_VARIANCE: Need = (lambda p: p.claims.moment(2) != sp.oo, "claims with a finite variance")
_THIRD_MOMENT: Need = (lambda p: p.claims.moment(3) != sp.oo, "claims with a finite third moment")
_TIJMS_FITS: Need = (_tijms_fits, "its second exponential to fall faster than exp(-R u), and here it does not")

APPROXIMATIONS = (
    Approximation("lundberg", False, theory.lundberg, (LOADING, _LIGHT), light=True),
    Approximation("cramer_lundberg", False, theory.cramer_lundberg, (LOADING, _LIGHT), light=True),
    Approximation("de_vylder", False, theory.de_vylder, (POISSON, _THIRD_MOMENT, LOADING)),
    Approximation("beekman_bowers", False, theory.beekman_bowers, (POISSON, _THIRD_MOMENT, LOADING)),
    Approximation("tijms", False, theory.tijms, (POISSON, LOADING, _LIGHT, _TIJMS_FITS), light=True),
    Approximation("diffusion", False, theory.diffusion, (_VARIANCE,)),
    Approximation("diffusion", True, theory.diffusion_in_time, (_VARIANCE,)),
    Approximation("segerdahl", True, theory.segerdahl, (LOADING, _LIGHT), light=True),
    Approximation("heavy_tail", False, theory.heavy_tail, (_HEAVY, _TAIL, LOADING)),
    Approximation("heavy_tail", True, theory.heavy_tail_in_time, (_HEAVY, _TAIL, POISSON)),
    Approximation("dickson_waters", True, None, (POISSON, PREMIUM)),
)
NAMES = tuple(dict.fromkeys(row.name for row in APPROXIMATIONS))


def checked_name(name: Any) -> str:
    """Return the name of an approximation, which may be spelt with hyphens."""
    spelt = name.replace("-", "_").lower() if isinstance(name, str) else None
    if spelt not in NAMES:
        raise ModelError(f"unknown approximation {shorten(name)}: {suggestion(name, NAMES)}")
    return spelt


def _obstacle(process: Process, row: Approximation) -> str | None:
    """Return the first condition that fails."""
    try:
        if what := next((what for test, what in row.needs if not test(process)), None):
            return what
        if row.light:
            _near_exponent(process)
    except (UnsupportedError, PrecisionError) as error:
        return f"what this model does not give ({error})"
    return None


def _choose(process: Process, name: str, finite: bool) -> Approximation:
    rows = [row for row in APPROXIMATIONS if row.finite == finite]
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
    (root,) = general.adjustment_coefficient(process, "adjustment_coefficient", [{}], _DIGITS)
    near = sp.Rational(f"{sp.sympify(root) * (1 - sp.Rational(1, 10**9)):.10e}")
    # Next to the end of the transform's domain, the search must run over the distance from that end.
    return near if near * (1 + sp.Rational(1, 10**6)) < process.claims.tail_decay() else None


def _workspace(process: Process, light: bool) -> Derivation:
    d = Derivation(process)
    if light:
        theory.exponent(d, _near_exponent(process))
    return d


@dataclass(frozen=True)
class _Applies:
    """Guards a formula with the conditions that no inequality in its parameters states."""

    process: Process
    row: Approximation

    def subs(self, mapping: Mapping[Any, Any]) -> "_Applies":
        claims, waits, premium = self.process.claims, self.process.waits, self.process.premium
        values = matched(premium.free_symbols, mapping)
        process = Process(claims.subs(mapping), waits.subs(mapping), premium.xreplace(values))
        if process != self.process and (reason := _obstacle(process, self.row)):
            raise ModelError(f"{self.row.name} needs {reason}")
        return _Applies(process, self.row)

    def _requirements(self) -> list[Any]:
        return []  # the formula's conditions state them


@lru_cache(maxsize=128)
def formula(process: Process, name: str, finite: bool) -> Formula:
    """Return an approximation in the usual symbols."""
    row = _choose(process, name, finite)
    if row.derive is None:
        raise UnsupportedError(f"{name} is a recursion with no formula: model.approximation gives its numbers")
    d = _workspace(process, row.light)
    label = d.sign(f"psi_{name.title().replace('_', '')}")(*((d.u, d.t) if finite else (d.u,)))
    result = d.formula(row.derive(d), name, label)
    return replace(result, _guards=(*result._guards, _Applies(process, row))) if process.free_symbols else result


def approximation(process: Process, name: Any, u: Any, t: Any, y: Any, scale: Any) -> Any:
    """Return a float, or an array of them."""
    name = checked_name(name)
    shape, cells = cells_of(process, "deficit_cdf", {"u": u, "y": sp.oo if y is None else y, "t": t})
    if process.claims.is_abstract:
        raise UnsupportedError("an AbstractLaw gives no numbers: use model.symbolic, or a particular law")
    if name == "dickson_waters":
        results = _discretised(process, cells, scale)
    elif y is None and scale is None:
        results = _evaluated(process, name, cells)
    else:
        raise ModelError(f"y and scale belong to dickson_waters: {name} takes neither")
    return np.array(results, dtype=float).reshape(shape) if shape else results[0]


def _evaluated(process: Process, name: str, cells: list[Cell]) -> list[float]:
    evaluators = {finite: Evaluator(formula(process, name, finite)) for finite in {c["t"] != sp.oo for c in cells}}
    points = ({key: cell[key] for key in ("u", "t") if cell[key] != sp.oo} for cell in cells)
    return [float(evaluators["t" in point].checked(point, _DIGITS)) for point in points]


def _discretised(process: Process, cells: list[Cell], scale: Any) -> list[float]:
    units = positive(_USUAL_SCALE if scale is None else scale, "scale")
    if not units.is_number:
        raise ModelError(f"scale must be a number, not {shorten(units)}")
    _choose(process, "dickson_waters", all(cell["t"] != sp.oo for cell in cells))
    return dickson_waters(process, cells, nearby_fraction(units, 100)) if cells else []
