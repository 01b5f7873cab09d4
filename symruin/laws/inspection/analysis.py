"""What can be read from a transform that is not rational: its moments, its singularities and its atoms."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.errors import ModelError, UnsupportedError
from symruin.laws import evaluators
from symruin.laws.inspection.expansion import T, Unknown, expansion
from symruin.laws.inspection.growth import growth
from symruin.laws.pieces import AT, Pieces, UnknownOrderError, delays_in, from_delays
from symruin.numeric.runtime.machine import Machine, new_context
from symruin.numeric.runtime.work import Work
from symruin.parsing.exact import sign
from symruin.parsing.text import shorten

_S = sp.Dummy("s", positive=True)
_ENTIRE = (sp.Add, sp.Mul, sp.exp, sp.sinh, sp.cosh)
# Budgets: the derivatives whose signs are sampled, and the orders at 0 that are searched for a singular term.
_ORDERS_CHECKED = 5
_ORDERS_FOR_A_HEAVY_TAIL = 8
# Samples near 0 and near infinity are taken at 2 to minus and plus these powers.
_TINY, _FAR = 240, 60


class Analysis:
    """Checks an expression as far as samples can. Its moments are exact: samples only confirm a limit from SymPy."""

    def __init__(self, expr: sp.Expr, s: sp.Symbol) -> None:
        self.expr = _separated(expr.xreplace({s: _S}))
        self.numeric = self.expr.free_symbols <= {_S}
        self._moments: dict[int, sp.Expr] = {}
        mass = self.moment(0)
        if mass.is_number and (not mass.is_finite or sign(mass - 1) != 0):
            raise ModelError(f"expr must equal 1 at 0, as the transform of a density does, not {shorten(mass)}")
        if self.numeric:
            self._check()

    def at(self, s: sp.Expr) -> sp.Expr:
        return self.expr.xreplace({_S: s})

    def _value(self, order: int, power: int, turn: Any = 1, bits: int = 200) -> Any:
        """Return E[X**order exp(-s X)]/order! at s = turn * 2**power."""
        machine = Machine(bits, Work())
        function = evaluators.function_of(
            evaluators.derivative(self.at(evaluators.S), evaluators.S, order), evaluators.S
        )
        point = machine.mp.ldexp(1, power) * machine.mp.convert(turn)
        return machine.mp.convert(function(machine, point))

    def _settled(self, order: int, power: int) -> Any:
        """Return the value at s = 2**power, at a high precision only if it cancels."""
        for bits in (160, 640, 2560, 10240):
            rough, finer = (self._value(order, power, bits=bits + more) for more in (0, 40))
            if finer and abs(rough - finer) < 1e-42 * abs(finer):
                return finer
        raise UnsupportedError(f"cannot evaluate the transform {shorten(self.expr)} at s = 2**{power}: it cancels")

    def _check(self) -> None:
        """Refuse an expression that is not completely monotone, is above 1 in size, or has an atom at 0."""

        def wrong(order: int, power: int, bits: int) -> bool:
            value = self._value(order, power, 1.1, bits)
            return bool(not value.real > 0 or abs(value.imag) > 1e-20 * value.real)

        def grows(power: int, bits: int) -> bool:
            aside, on_axis = (self._value(0, power, turn, bits) for turn in (0.11 + 1j, 0.11))
            return bool(abs(aside) > on_axis.real * (1 + 1e-12))

        for power in range(-18, 19, 3):
            for order in range(_ORDERS_CHECKED):
                if wrong(order, power, 100) and wrong(order, power, 1000):
                    raise ModelError(
                        f"expr is not the transform of a law: its derivative of order {order} has the wrong sign, "
                        f"or is not real, near s = {1.1 * 2**power:.3g}"
                    )
            if grows(power, 200) and grows(power, 1000):
                raise ModelError("expr is not the transform of a law: it grows away from the real axis")
        if not self._vanishes():
            raise ModelError("expr must vanish as s grows: a law has no atom at 0")

    def _vanishes(self) -> bool:
        if (far := growth(self.expr, _S)) is not None:
            return far.direction < 0
        nearer, farther = (self._settled(0, power).real for power in (_FAR, 2 * _FAR))
        return bool(farther <= nearer * (1 - 1e-9))

    def moment(self, k: int) -> sp.Expr:
        if k not in self._moments:
            infinite = k > 1 and self.moment(k - 1) == sp.oo
            self._moments[k] = sp.oo if infinite else sp.factorial(k) * self._limit(k)
        return self._moments[k]

    def _coefficient(self, k: int) -> sp.Expr:
        """Return moment k over k!, from the expansion at 0. A term that is no whole power ends the finite moments."""
        found = expansion(self.at(T), k)
        if any(a <= k and (b or a < 0 or not a.is_Integer) for a, b in found.scales()):
            return sp.oo
        return (-1) ** k * found.terms.get((sp.S(k), sp.S.Zero), sp.S.Zero)

    def _limit(self, k: int) -> sp.Expr:
        with suppress(Unknown):
            return self._coefficient(k)
        expr = evaluators.derivative(self.expr, _S, k)
        value = expr.subs(_S, 0).replace(sp.expint, lambda n, z: _expint_at_zero(n) if z == 0 else sp.expint(n, z))
        samples = [self._settled(k, -n) for n in (_TINY, _TINY // 2) if self.numeric]
        if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds) and _approach(samples, value):
            return value
        try:
            value = sp.limit(expr, _S, 0)
        except (NotImplementedError, ValueError, TypeError, sp.PoleError):
            value = sp.nan
        if value.has(sp.nan, sp.zoo, sp.Limit, sp.AccumBounds) or not _approach(samples, value):
            raise UnsupportedError(f"cannot find moment {k} of the law from its transform {shorten(self.expr)}")
        return value

    @cached_property
    def _singularities(self) -> tuple[list[Any], bool]:
        """The places where the expression may be singular, and whether there can be no others."""
        places, complete, mp = [], True, new_context(200)
        for part in sp.preorder_traversal(self.expr):
            if not part.has(_S) or part == _S or isinstance(part, _ENTIRE):
                continue
            if part.is_Pow and (not part.base.has(_S) or (part.exp.is_Integer and part.exp > 0)):
                continue
            if (part.is_Pow or isinstance(part, sp.log)) and part.args[0].is_rational_function(_S):
                sides = (RationalFunction.of(side, _S) for side in (part.args[0], 1 / part.args[0]))
                # The transform is 1 at 0, so a pole there cancels.
                pole = part.is_Pow and part.exp.is_Integer
                places += [root for side in sides for root in evaluators.poles_of(side, mp) if root or not pole]
            else:
                complete = False
        return places, complete

    @cached_property
    def decay(self) -> sp.Expr | None:
        places, complete = self._singularities
        if complete and all(place.real < 0 for place in places):
            return self._exactly(min(-place.real for place in places)) if places else sp.oo
        with suppress(Unknown):
            if any(b or not a.is_Integer for a, b in expansion(self.at(T), _ORDERS_FOR_A_HEAVY_TAIL).scales()):
                return sp.S.Zero
        return None

    def _exactly(self, rate: Any) -> sp.Expr:
        """Return a rate as the root of a linear part of the expression, if it is one."""
        near = sp.Rational(str(rate))
        lines = (part for part in self.expr.atoms(sp.Add) if part.has(_S) and part.diff(_S).is_number)
        roots = (line.subs(_S, 0) / line.diff(_S) for line in lines)
        return next((root for root in roots if abs(root / near - 1).evalf(3) < 1e-55), near)

    @property
    def ripples(self) -> list[tuple[float, float]]:
        return [(float(-place.real), float(place.imag)) for place in self._singularities[0] if place.imag > 0]

    @cached_property
    def pieces(self) -> Pieces | None:
        """Return the pieces of the tail, if the expression is a sum of rational functions times delays."""
        delayed = delays_in(self.expr, _S)
        if delayed is None or not all(part.is_rational_function(_S) for part in delayed.values()):
            return None
        gains = {a: RationalFunction.of(part / _S, _S).inverse_laplace(AT) for a, part in delayed.items()}
        try:
            return from_delays(gains)
        except UnknownOrderError:
            return None

    @cached_property
    def delays(self) -> list[sp.Expr]:
        """The a of each factor exp(-a s), and the least amount if that is above 0."""
        if self.pieces:
            return [piece.start for piece in self.pieces[1:]]
        calls = self.expr.atoms(sp.exp, sp.sinh, sp.cosh)
        found = [abs(slope) for call in calls if (slope := sp.expand(call.args[0]).coeff(_S)).is_number and slope]
        mp = new_context(53)
        nearer, farther = (-mp.ldexp(mp.log(abs(self._settled(0, power))), -power) for power in (100, 120))
        found += [sp.Rational(mp.nstr(farther, 12))] if abs(nearer - farther) < 1e-6 * farther else []
        return sorted(set(found))

    @cached_property
    def has_atoms(self) -> bool:
        """Whether the transform fails to vanish up the imaginary axis."""
        if self.pieces or not self.numeric:
            return any(piece.atom != 0 for piece in self.pieces or ())
        heights = (1j, 1.37j, 1.81j) if self.delays else ()
        return any(abs(self._value(0, _TINY, turn, 3 * _TINY)) > 1e-12 for turn in heights)


def _separated(expr: sp.Expr) -> sp.Expr:
    """Give each factor under a root or a logarithm its own, so that no branch cut enters the right half-plane."""

    def wanted(part: sp.Basic) -> bool:
        branched = isinstance(part, sp.log) or (part.is_Pow and not part.exp.is_Integer)
        return bool(branched and part.args[0].has(_S) and part.args[0].is_rational_function(_S))

    def apart(part: sp.Expr) -> sp.Expr:
        factors = [factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(part.args[0]))]
        if sum(abs(n) for base, n in factors if base.has(_S)) < 2 or not all(base.is_positive for base, _ in factors):
            return part
        if isinstance(part, sp.log):
            return sp.Add(*(n * sp.log(base) for base, n in factors))
        return sp.Mul(*(base ** (n * part.exp) for base, n in factors))

    return expr.replace(wanted, apart)


def _expint_at_zero(order: sp.Expr) -> sp.Expr:
    return sp.zoo if sign(order - 1) in (0, -1) else 1 / (order - 1)


def _approach(samples: list[Any], limit: sp.Expr) -> bool:
    """Check a limit against two samples very close to it, if there are any: SymPy's limits can be wrong."""
    if not samples:
        return True
    nearer, farther = samples
    if not limit.is_finite:
        return bool(abs(nearer) > 1.5 * abs(farther))
    value = evaluators.constant(limit)(Machine(200, Work()))
    return bool(abs(nearer - value) <= max(abs(farther - value) * 0.9, abs(value) * 1e-40))
