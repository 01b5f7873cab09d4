"""A law given by its density."""

import re
from functools import cached_property
from itertools import pairwise
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.breaks import split
from symruin.algebra.exponentials import Term, integral, terms_of
from symruin.algebra.names import name_of
from symruin.errors import ModelError, PrecisionError, SymruinError, UnsupportedError
from symruin.laws import evaluators, on_arrays
from symruin.laws.base import Law
from symruin.laws.evaluators import MASS_SLACK, X
from symruin.laws.inspection.expansion import T, limit
from symruin.laws.inspection.growth import Growth, growth
from symruin.laws.inspection.survey import Survey, Tail, turning_points
from symruin.laws.parameters import FLOAT_SLACK, rounding_in
from symruin.laws.pieces import AT, Pieces, TailPiece, area
from symruin.numeric.laplace_integrals import Piece, Quadrature
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import as_list, as_symbol, exact_formula, is_float, positive, sign

_RESCALED_BITS = 360
# A scale this many nats beyond the peak gets an integral of its own.
_FAR = 12
_V = sp.Dummy("v", positive=True, dummy_index=1)


class FromDensity(Law):
    """The law whose density on x > 0 is `expr`, an expression in the symbol `x`.

    It may use Piecewise, Heaviside, Abs, Min and Max. Or give a list of expressions, and as `breaks` the places
    where one hands over to the next. The density must be 0 or above and integrate to 1. One whose transform is
    rational is recognised, and gets every closed form. One with floats whose mass misses 1 by up to 1e-12 is rescaled.

    >>> pareto = FromDensity([0, "24/x**4"], "x", breaks=[2])
    >>> pareto.mean, pareto.moment(3), pareto.cdf(4)
    (3, oo, 7/8)
    """

    def __init__(self, expr: Any, x: Any, *, breaks: Any = None) -> None:
        self.x = as_symbol(x, "x")
        given = [expr] if breaks is None else as_list(expr, "expr")
        places = [] if breaks is None else as_list(breaks, "breaks")
        starts = [sp.S.Zero, *(positive(place, "breaks") for place in places)]
        if len(given) != len(starts) or any(sign(b - a) in (0, -1) for a, b in pairwise(starts)):
            raise ModelError("breaks must rise, and be one fewer than the expressions in expr")
        forms = [exact_formula(form, "expr") for form in given]
        forms = [form.xreplace({v: X for v in form.free_symbols if name_of(v) == name_of(self.x)}) for form in forms]
        if any(part.has(X) for form in forms for part in form.atoms(sp.Integral, sp.InverseLaplaceTransform)):
            raise UnsupportedError("expr may not hold an integral: use Convolution, or FromTransform")
        if name_of(self.x) != X.name and any(exact_formula(form, "expr").has(X) for form in given):
            raise ModelError(f"expr may not have a parameter named {X}")
        parts = [
            (low if sign(begin - low) != 1 else begin, form)
            for low, high, whole in zip(starts, [*starts[1:], sp.oo], forms, strict=True)
            for (begin, form), end in _with_ends(split(whole, X))
            if (high == sp.oo or sign(high - begin) in (1, None)) and (end == sp.oo or sign(end - low) == 1)
        ]
        if any(map(_has_floats, [*given, *places])):
            parts = _rescaled(parts)
        self._parts = [(low, high, form) for (low, form), high in _with_ends(parts) if form != 0]
        self.breaks = tuple(low for low, _ in parts[1:])
        written = tuple(form.xreplace({X: self.x}) for _, form in parts)
        self.expr = written if self.breaks else written[0]
        self._closed = self._closed_transform()
        self.is_rational = bool(self._closed and self._closed.is_rational_function(evaluators.S))
        self.freeze(self.expr, self.x, **({"breaks": self.breaks} if self.breaks else {}))
        if not self.free_symbols:
            self._integrands  # noqa: B018
        if self.is_rational and self.rational_form.degree > limits.MAX_PHASES:
            raise ModelError(f"expr may have at most {limits.MAX_PHASES} phases")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols among the parameters."""
        return super().free_symbols - {self.x}

    def _closed_transform(self) -> sp.Expr | None:
        """Return the transform of pieces that are sums of powers times exponentials, if it is elementary."""
        parts = []
        for low, high, form in self._parts:
            if (terms := terms_of(form, X)) is None:
                return None
            for c, n, a in terms:
                whole = n.is_Integer and n >= 0
                if (self.breaks and not whole) or (n + 1).is_nonpositive or (high == sp.oo and sp.re(a).is_nonpositive):
                    return None
                parts.append(Term(c, n, evaluators.S + a).integral(low, high))
        transform = sp.Add(*parts)
        if transform.has(sp.I) and transform.is_rational_function(evaluators.S):
            top, bottom = sp.together(transform).as_numer_denom()
            transform = sp.factor(sp.expand(top) / sp.expand(bottom))
        return None if transform.has(sp.I) else transform

    @cached_property
    def _integrands(self) -> list[Piece]:
        """The pieces as the quadrature takes them, once they are found to make a density."""
        pieces = [_integrand(*part) for part in self._parts]
        if pieces and self._far is not None and not self._far.has_moment(0):
            raise ModelError("expr must integrate to 1, and its integral is infinite")
        mp = new_context(144)
        exactly = None if self._closed is None else limit(self._closed.xreplace({evaluators.S: T}))
        if exactly is not None:
            if not exactly.is_finite or sign(exactly - 1) != 0:
                raise _wrong_mass(exactly.evalf(10), (exactly - 1).evalf(3))
            return pieces
        if self._closed is not None:
            mass = evaluators.closed(self._closed, Work())(mp.ldexp(1, -400), 0, 1, 4000, 1)[0][0]
        else:
            pieces, mass = _resolved(pieces)
        if abs(mass - 1) > MASS_SLACK:
            raise _wrong_mass(mp.nstr(mass.real, 10), mp.nstr(mass.real - 1, 3))
        return pieces

    def transform(self, s: sp.Symbol) -> sp.Expr:
        if self._closed is not None:
            return self._closed.xreplace({evaluators.S: s})
        parts = ((form.xreplace({X: _V}), low, high) for low, high, form in self._parts)
        return sp.Add(*(sp.Integral(sp.exp(-s * _V) * form, (_V, low, high)) for form, low, high in parts))

    def density(self, x: sp.Symbol) -> sp.Expr:
        forms = self.expr if self.breaks else (self.expr,)
        cases = zip(forms, [*(x < place for place in self.breaks), True], strict=True)
        return sp.Piecewise(*((form.xreplace({self.x: x}), test) for form, test in cases))

    def tail(self, x: sp.Symbol) -> sp.Expr:
        return super().tail(x) if self.is_rational else self._above(x, 0)

    def _own_pieces(self) -> Pieces:
        if self.is_rational:
            return [TailPiece(sp.S.Zero, sp.S.Zero, self.tail(AT))]
        forms = [form.xreplace({self.x: _V}) for form in (self.expr if self.breaks else (self.expr,))]
        found, beyond = [], sp.S.Zero
        for (low, form), high in reversed([*_with_ends([*zip([sp.S.Zero, *self.breaks], forms, strict=True)])]):
            tail = sp.S.One if low == 0 == form else beyond + area(form, _V, AT, high)
            found.append(TailPiece(low, sp.S.Zero, tail))
            beyond += area(form, _V, low, high) if low != 0 else 0
        return found[::-1]

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        return self._above(x, 1) - x * self._above(x, 0)

    def _above(self, x: sp.Symbol, k: int) -> sp.Expr:
        """Return E[X**k; X > x]."""
        parts = []
        for low, high, form in self._parts:
            whole, rest = (integral(_V**k * form.xreplace({X: _V}), _V, start, high) for start in (low, x))
            parts.append(sp.Piecewise((whole, x <= low), (rest, x < high), (0, True)))
        return sp.Add(*parts)

    def _moment(self, k: int) -> sp.Expr:
        if self.is_rational or not k:
            return super()._moment(k) if k else sp.S.One
        if self._far is not None and not self._far.has_moment(k):
            return sp.oo
        moment = sp.Add(*(area(_V**k * form.xreplace({X: _V}), _V, low, high) for low, high, form in self._parts))
        if self._far is None:
            return moment
        return moment.replace(lambda part: isinstance(part, sp.Integral) and part.limits[0][2] == sp.oo, self._guided)

    def _guided(self, whole: sp.Integral) -> sp.Expr:
        """Cut an integral to infinity at a narrow peak and at far scales: an integrator finds them only at an end."""
        (_, start, _), last = whole.limits[0], self._integrands[-1]
        far = [place for place in turning_points(self._parts[-1][2]) if place > last.centre + _FAR]
        if not far and last.width > 1 / 4:
            return whole
        peak = sp.Rational(str(sp.exp(last.centre).evalf(6)))
        parts = [sp.Integral(whole.function, (_V, start, start + peak))]
        if not far:
            return parts[0] + sp.Integral(whole.function, (_V, start + peak, sp.oo))
        ends = [0, *sorted({round(place - last.centre) for place in far})]
        offset, end = peak * sp.exp(_V), peak * sp.exp(ends[-1]) * _V
        parts += [sp.Integral(whole.function.subs(_V, start + offset) * offset, (_V, *pair)) for pair in pairwise(ends)]
        return sp.Add(*parts, sp.Integral(whole.function.subs(_V, start + end) * end / _V, (_V, 1, sp.oo)))

    @cached_property
    def _far(self) -> Growth | Tail | None:
        """The tail, if it is unbounded and has no symbols: exactly if that can be found, and otherwise from samples."""
        low, high, form = self._parts[-1]
        if high != sp.oo or self.free_symbols:
            return None
        if (exactly := growth(form, X)) is not None:
            return exactly
        survey = Survey(form, low)
        return survey.tail(max([survey.peak(survey.scales())[0], *turning_points(form)]))

    def generating(self, rate: sp.Expr) -> sp.Expr | None:
        if self._closed is not None:
            return super().generating(rate)
        if isinstance(self._far, Tail):
            return None
        if self._far is not None and not self._far.has_moment(0, rate):
            return sp.oo
        parts = ((sp.powsimp(sp.exp(rate * X) * form).xreplace({X: _V}), low, high) for low, high, form in self._parts)
        return sp.Add(*(integral(form, _V, low, high) for form, low, high in parts))

    def evaluator(self, work: Work) -> evaluators.Transform:
        if self._closed is not None:
            return super().evaluator(work)
        return evaluators.integrated(self._integrands, work)

    @cached_property
    def array_transform(self) -> on_arrays.ArrayTransform | None:
        if self._closed is not None:
            return super().array_transform
        (piece,) = self._integrands
        return on_arrays.integrated(self._parts[0][2], piece.centre, piece.width, 0.0, level=piece.level)

    def tail_decay(self) -> sp.Expr | None:
        return sp.oo if self._far is None else self._far.decay

    def _ripples(self) -> list[tuple[float, float]]:
        waves = [wave.args[0].diff(X) for *_, form in self._parts for wave in form.atoms(sp.sin, sp.cos)]
        if any(wave.has(X) for wave in waves):
            raise UnsupportedError("the density may oscillate only through sines and cosines of multiples of x")
        decay = self.tail_decay()
        return [(0.0 if decay == sp.oo else float(decay or 0), 2 * sum(abs(float(w)) for w in waves))] if waves else []

    def break_points(self) -> list[sp.Expr]:
        return list(self.breaks)


def _has_floats(given: Any) -> bool:
    """Say whether a constant is a float, or is written in text to the 15 to 17 digits that one prints."""
    decimals = re.findall(r"[0-9]*\.[0-9]+", given) if isinstance(given, str) else ()
    return is_float(given) or any(15 <= len(text.replace(".", "").lstrip("0")) <= 17 for text in decimals)


def _rescaled(parts: list[tuple[sp.Expr, sp.Expr]]) -> list[tuple[sp.Expr, sp.Expr]]:
    """Return the starts and the forms of a density, divided by its mass if only roundings keep that from 1."""
    if any(sp.Tuple(*part).free_symbols - {X} for part in parts):
        return parts
    spans = [(low, high, form) for (low, form), high in _with_ends(parts) if form != 0]
    mass = sp.Add(*(area(form.xreplace({X: _V}), _V, low, high) for low, high, form in spans))
    try:
        mass = rounding_in(_measured(spans) if mass.has(sp.Integral) else mass)
    except SymruinError:  # the checks of the density say what is wrong
        return parts
    return [(low, form / mass) for low, form in parts]


def _measured(spans: list[tuple[sp.Expr, sp.Expr, sp.Expr]]) -> sp.Expr:
    """Return a mass that has no closed form to 100 digits, or 1 if it passes for that already."""
    mp = new_context(_RESCALED_BITS + 32)
    pieces, mass = _resolved([_integrand(*span) for span in spans], float(FLOAT_SLACK))
    if not MASS_SLACK < abs(mass - 1) <= float(FLOAT_SLACK):
        return sp.S.One
    mass = mp.fsum(Quadrature(piece, Work()).along(mp.zero, 0, 1, _RESCALED_BITS, 1)[0][0] for piece in pieces)
    return sp.Rational(mp.nstr(mass.real, 100))


def _integrand(low: sp.Expr, high: sp.Expr, form: sp.Expr) -> Piece:
    """Return one piece as the quadrature takes it, unless it is found to be negative."""
    survey = Survey(form, low)
    points = survey.scales() if high == sp.oo else survey.between(high)
    if fault := survey.negativity(points):
        raise ModelError(f"expr: {fault}")
    centre, width = survey.peak(points) if high == sp.oo else (0.0, 1.0)
    end = None if high == sp.oo else evaluators.constant(high)
    return Piece(evaluators.function_of(form, X), evaluators.constant(low), end, centre, width)


def _wrong_mass(mass: Any, excess: Any) -> ModelError:
    return ModelError(
        f"expr must integrate to 1 over x > 0, not to {mass}, which is off by {excess}: write its constants exactly"
    )


def _with_ends(parts: list[tuple[sp.Expr, sp.Expr]]) -> Any:
    return zip(parts, [*(low for low, _ in parts[1:]), sp.oo], strict=True)


def _resolved(pieces: list[Piece], slack: float = MASS_SLACK) -> tuple[list[Piece], Any]:
    """Return the pieces with a step fine enough to find all their mass, and that mass."""
    try:
        pieces, missed = evaluators.resolved([(sp.S.One, piece) for piece in pieces], slack=slack)
    except PrecisionError as error:
        raise UnsupportedError(f"expr cannot be checked to integrate to 1: {error.args[0]}") from None
    return pieces, 1 - missed
