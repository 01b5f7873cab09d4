"""A law given by its Laplace transform."""

from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.lagrange import in_variable
from symruin.algebra.names import name_of
from symruin.algebra.rational import RationalFunction, degree_bound
from symruin.errors import ModelError, UnsupportedError
from symruin.laws.base import Law
from symruin.laws.compound import Convolution, Mixture
from symruin.laws.density import FromDensity
from symruin.laws.evaluators import poles_of
from symruin.laws.inspection.analysis import Analysis
from symruin.laws.inspection.expansion import T, limit
from symruin.laws.inspection.positivity import check_density
from symruin.laws.parameters import FLOAT_SLACK, rounding_in
from symruin.numeric.runtime.machine import new_context
from symruin.parsing.exact import as_symbol, exact_formula, is_float, sign
from symruin.parsing.text import shorten


class FromTransform(Law):
    """The law whose transform E[exp(-s X)] is `expr`, an expression in the symbol `s`.

    A rational one is recognised, and gets every closed form. Any other must hold in the whole right half-plane.
    One that is written with integrals of densities gives the law of those densities.

    >>> FromTransform("16/((s + 2)*((s + 2)**2 + 4))", "s").pdf("pi/2")
    8*exp(-pi)
    >>> FromTransform("1/sqrt((1 + s)*(1 + 3*s))", "s").mean
    2
    """

    def __new__(cls, expr: Any, s: Any) -> Any:
        if isinstance(expr, str) and "integral" not in expr.lower():
            return super().__new__(cls)
        given, name = exact_formula(expr, "expr"), name_of(as_symbol(s, "s"))
        inside = [x for part in given.atoms(sp.Integral) for x in part.free_symbols if name_of(x) == name]
        return _from_integrals(given, inside[0]) if inside else super().__new__(cls)

    def __init__(self, expr: Any, s: Any) -> None:
        self.s = as_symbol(s, "s")
        self.expr = in_variable(expr, "expr", self.s)
        self.is_rational = bool(self.expr.is_rational_function(self.s))
        if not self.is_rational and is_float(expr):
            self.expr /= rounding_in(limit(self.expr.xreplace({self.s: T})))
        self._analysis = None if self.is_rational else Analysis(self.expr, self.s)
        if not self.is_rational:
            self.freeze(self.expr, self.s)
            return
        if degree_bound(self.expr, self.s) > limits.MAX_PHASES:
            raise ModelError(f"expr may have a degree of at most {limits.MAX_PHASES}")
        transform = RationalFunction.of(self.expr, self.s)
        if transform.numerator.degree() >= transform.degree:
            raise ModelError(f"expr must vanish as {self.s} grows: a law has no atom at 0")
        self.expr /= _mass(transform, is_float(expr))
        self.freeze(self.expr, self.s)
        if not self.free_symbols:
            _check_poles(self.rational_form)
            check_density(self, "expr")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols among the parameters."""
        return set(self.expr.free_symbols) - {self.s}

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return self.expr.xreplace({self.s: s}) if self._analysis is None else self._analysis.at(s)

    @property
    def _is_explicit(self) -> bool:
        return self._analysis is None or self._analysis.pieces is not None

    def density(self, x: sp.Symbol) -> sp.Expr:
        return super().density(x) if self._is_explicit else sp.InverseLaplaceTransform(self.expr, self.s, x, None)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        if self._is_explicit:
            return super().tail(x)
        return sp.InverseLaplaceTransform((1 - self.expr) / self.s, self.s, x, None)

    def conditions(self) -> tuple[sp.Basic, ...]:
        if not self.is_rational:
            return ()
        # Necessary for the poles to lie to the left; the law itself checks the rest once it has numbers.
        return tuple(part > 0 for factor, _ in self.rational_form.factors for part in factor.all_coeffs())


def _from_integrals(expr: sp.Expr, s: sp.Symbol) -> Law:
    """Return the law of a transform that is made of integrals of exp(-s x) f(x), by sums and products."""
    terms = [term.as_independent(s, as_Add=False) for term in sp.Add.make_args(expr)]
    if all(isinstance(part, sp.Integral) for _, part in terms):
        x = sp.Symbol("x" if "x" not in map(name_of, expr.free_symbols) else "x_", positive=True)
        return FromDensity(sp.Add(*(weight * _density(part, s, x) for weight, part in terms)), x)
    if expr.is_Add:
        plain, others = expr.as_independent(sp.Integral, as_Add=True)
        if plain != 0 and (weight := limit(plain.xreplace({s: T}))) not in (None, 0, sp.oo):
            laws = [FromTransform(plain / weight, s), FromTransform(others / (1 - weight), s)]
            return Mixture(laws, [weight, 1 - weight])
    elif expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 1 < expr.exp <= limits.MAX_PHASES):
        plain, others = expr.as_independent(sp.Integral, as_Add=False)
        if (weight := limit(plain.xreplace({s: T}))) not in (None, 0, sp.oo):
            factors = [base for base, n in (f.as_base_exp() for f in sp.Mul.make_args(others)) for _ in _times(n, expr)]
            parts = [weight * factors[0], *factors[1:], *([plain / weight] if plain.has(s) else [])]
            if len(parts) > 1:
                return Convolution([FromTransform(part, s) for part in parts])
            if others.is_Add:
                return _from_integrals(sp.Add(*(weight * term for term in sp.Add.make_args(others))), s)
    raise _unread(expr)


def _times(power: sp.Expr, expr: sp.Expr) -> range:
    if not (power.is_Integer and 0 < power <= limits.MAX_PHASES):
        raise _unread(expr)
    return range(power)


def _density(whole: sp.Integral, s: sp.Symbol, x: sp.Symbol) -> sp.Expr:
    if len(whole.limits) != 1 or len(whole.limits[0]) != 3:
        raise _unread(whole)
    v, low, high = whole.limits[0]
    form = (whole.function * sp.exp(s * v)).xreplace({v: x})
    form = sp.powsimp(form, combine="exp") if form.has(s) else form
    if sp.Tuple(form, low, high).has(s) or low.is_negative:
        raise _unread(whole)
    return sp.Piecewise((0, x < low), (form, x < high), (0, True))


def _unread(expr: sp.Expr) -> UnsupportedError:
    return UnsupportedError(f"cannot read a density from the integrals in {shorten(expr)}: use FromDensity")


def _mass(transform: RationalFunction, rounded: bool) -> sp.Expr:
    mass = sp.cancel(transform.numerator.TC() / transform.denominator.TC())
    if mass.is_number and mass.is_real and (sign(mass - 1) == 0 or (rounded and abs(mass - 1) <= FLOAT_SLACK)):
        return mass
    raise ModelError(f"expr must equal 1 at 0, as the transform of a density does, not {shorten(mass)}")


def _check_poles(transform: RationalFunction) -> None:
    if not all(part.is_real for part in (*transform.numerator.coeffs(), *transform.denominator.coeffs())):
        raise ModelError("expr must have real coefficients")
    # Positive coefficients are necessary, and rule out poles on the imaginary axis in each even or odd factor.
    positive = all(sign(part) == 1 for factor, _ in transform.factors for part in factor.all_coeffs())
    if not positive or max(pole.real for pole in poles_of(transform, new_context(200))) >= 0:
        raise ModelError(
            "expr must have all its poles to the left of the imaginary axis, or the density does not decay"
        )
