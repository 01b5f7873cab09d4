"""One run of the inversion for one cell: where its lines go, and the sum over their nodes."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import sympy as sp

from symruin.errors import UnsupportedError
from symruin.numeric.bridge import approximate
from symruin.solvers.cells import Cell
from symruin.solvers.general import penalties
from symruin.solvers.general.edges import Edges
from symruin.solvers.general.penalties import Penalty
from symruin.solvers.general.roots import RightRoots
from symruin.solvers.general.rules import Rule, bromwich_rule, node_counts
from symruin.solvers.general.scout import Scout, height_in_time
from symruin.solvers.general.system import Claims, InfiniteMoment, System
from symruin.solvers.general.transform import Line, Numerator
from symruin.theory.process import Process

# The offsets differ, so that no node of one variable meets a node of another.
_OFFSETS = {"u": 1.37, "t": 1.11, "y": 2.23}


@dataclass
class Estimate:
    """A value, how far the rival rule of each variable moves it, and the size against which errors are small."""

    value: Any
    errors: dict[str, Any]
    size: Any
    nats: int = 0


class Runs:
    """Makes runs for one process, and keeps what they can share."""

    def __init__(self, process: Process) -> None:
        self.process, self.claims = process, Claims(process)
        self.rough = self.claims.system(96)
        self._scout = cache(lambda law, shift: Scout(law, self.claims.work, shift))
        self._edges = Edges(self.rough)
        self._line = lru_cache(maxsize=256)(self._new_line)
        self._penalty = lru_cache(maxsize=256)(self._new_penalty)
        self._roots = lru_cache(maxsize=64)(lambda system, first, step, wall: (RightRoots(system, wall), [], {}))
        self.moments = lru_cache(maxsize=16)(self._moments)

    def estimate(self, quantity: str, cell: Cell, nats: int, stretch: dict[str, float]) -> Estimate:
        """Return one run's value."""
        if cell.get("k"):
            return self.moments(cell["u"], int(cell["k"]), nats, stretch["u"])[-1]
        self.claims.work.restart()
        u, t, y = cell["u"], cell.get("t", sp.oo), cell.get("y", sp.oo)
        y = None if y == sp.oo else y
        in_y = bool(y) or ("penalty" in cell and any(map(any, penalties.exact_terms(cell["penalty"]))))
        system = self._system(nats, 1 + (t != sp.oo) + in_y)
        mp, cumulative = system.mp, "density" not in quantity
        penalty = self._penalty(system, cell.get("penalty"), y, cumulative, nats, stretch["y"] if in_y else 1)
        try:
            if t == sp.oo:
                result = self._at_delta(system, u, approximate(cell.get("delta", sp.S.Zero), mp), penalty, nats, stretch)
            else:
                result = self._in_time(system, u, t, penalty, quantity, nats, stretch)
        except InfiniteMoment:
            _check_infinite(cell["penalty"])
            raise
        if not any(part.has(sp.I) for part in cell.values()):
            result.value = result.value.real
        if quantity == "survival_probability" and t == sp.oo:
            result.value = 1 - result.value
        return result

    def _system(self, nats: int, variables: int) -> System:
        # Each rule magnifies rounding errors by exp(nats/2).
        return self.claims.system(16 * int((nats * (1 + variables / 2) / math.log(2) + 44) / 16))

    def _rule(self, system: System, name: str, x: sp.Expr, edge: Any, nats: int, stretch: float, height: Any) -> Rule:
        place = approximate(x, system.mp)
        self.claims.work.require(100 * sum(node_counts(place, nats, stretch, height)), system.bits)
        offset = nats / 2 + _OFFSETS[name]
        return bromwich_rule(place, system.mp.convert(edge), offset, nats, stretch, height, system.bits)

    def _new_line(self, system: System, u: sp.Expr, edge: Any, nats: int, stretch: float, height: Any) -> Line:
        return Line(system, self._rule(system, "u", u, edge, nats, stretch, height))

    def _tilted(self, edge: Any, distance: Any) -> Scout:
        """Return the scout of the claims as they look from an edge, kept off the end of their transform."""
        return self._scout(self.process.claims, max(edge, self._edges.end + 1 / distance) if edge else 0)

    def _line_for(self, system: System, u: sp.Expr, edge: Any, delta: Any, nats: int, stretch: float) -> Line:
        """Return the line in u for one delta, or for all if that is None."""
        rough, place = self.rough, approximate(u, self.rough.mp)

        def damping(b: Any) -> Any:
            if delta is None:
                return 0
            at = [rough.mp.convert(delta) - rough.premium * rough.mp.mpc(edge, side * b) for side in (1, -1)]
            return rough.mp.log(abs(rough.waits(at[0].real)) / max(abs(rough.waits(w)) for w in at))

        height = self._tilted(edge, place).height(place, nats, damping)
        return self._line(system, u, edge, nats, stretch, height)

    def _new_penalty(
        self, system: System, expr: sp.Expr | None, y: sp.Expr | None, cumulative: bool, nats: int, stretch: float
    ) -> Penalty:
        if expr is not None:
            terms = _all_terms(expr)
            decay = self.process.claims._decay() or 0
            if any(sp.re(a) < 0 or (sp.re(b) < 0 and sp.re(b) <= -decay) for *_, a, b in terms):
                raise UnsupportedError("the penalty may not grow exponentially in x, nor in y as fast as claims decay")
            try:
                return penalties.written(system, expr, lambda y: self._penalty(system, None, y, False, nats, stretch))
            except InfiniteMoment:
                _check_infinite(expr)
                raise
        if y is None:
            return penalties.one(system)
        if not y:
            return penalties.deficit(system, None, cumulative)
        place, end = approximate(y, self.rough.mp), self._edges.end
        edge = end if not cumulative and -math.inf < end * place < -nats / 4 else 0
        height = self._tilted(edge, place).height(place, nats)
        return penalties.deficit(system, self._rule(system, "y", y, edge, nats, stretch, height), cumulative)

    def _numerators(self, system: System, first: Any, step: Any, size: int, penalty: Penalty, wall: Any = 0) -> list[Numerator]:
        finder, found, made = self._roots(system, first, step, wall)
        numerators = made.setdefault(penalty, [])
        for k in range(len(numerators), size):
            delta = first + k * step
            if k == len(found):
                found.append((finder.at(delta), finder.bits))
            numerators.append(Numerator.at(system, delta, *found[k], penalty))
        return numerators[:size]

    def _at_delta(
        self, system: System, u: sp.Expr, delta: Any, penalty: Penalty, nats: int, stretch: dict[str, float]
    ) -> Estimate:
        numerator = self._numerators(system, delta, 0, 1, penalty)[0]
        if not u:
            value = system.mp.convert(numerator.at_no_surplus(penalty))
            return Estimate(value, {}, abs(value))
        edge = self._edges.in_surplus(u, delta)
        line = self._line_for(system, u, edge, delta, nats, stretch["u"])
        value, rival, size = line.inverted(numerator.on(line, penalty))
        return Estimate(value, {"u": rival - value}, size * _unit(line.rule, edge))

    def _in_time(
        self,
        system: System,
        u: sp.Expr,
        t: sp.Expr,
        penalty: Penalty,
        quantity: str,
        nats: int,
        stretch: dict[str, float],
    ) -> Estimate:
        mp, rough = system.mp, self.rough
        cumulative = "density" not in quantity
        dying = quantity == "survival_probability" and self.process.drift == -1
        edge, late = self._edges.in_time(u, t, dying or not cumulative)
        place, time = approximate(u, rough.mp), approximate(t, rough.mp)
        waits = self._scout(self.process.waits, max(late - rough.premium * edge, self._edges.pole + 1 / time))
        height = height_in_time(self._tilted(edge, place + rough.premium * time), waits, rough.premium, place, time, nats)
        rule = self._rule(system, "t", t, late, nats, stretch["t"], height)
        line = self._line_for(system, u, edge, None, nats, stretch["u"]) if u else None
        self.claims.work.require(rule.size * (len(line.weights) if line else 100) * 4 * len(system.bottom), system.bits)
        rows = []
        for numerator in self._numerators(system, rule.first, rule.step, rule.size, penalty, edge if late < 0 else 0):
            row = line.inverted(numerator.on(line, penalty)) if line else [numerator.at_no_surplus(penalty)] * 3
            if dying and late < 0:
                # The transform of survival itself has no pole at delta = 0.
                row = [1 - row[0], 1 - row[1], row[2]]
            share = (2 if rows else 1) / (numerator.delta if cumulative else mp.one)
            rows.append([(part * share).real for part in row])
        values, rivals, sizes = zip(*rows, strict=True)
        value = rule.factor * mp.fdot(rule.weights, values)
        errors = {
            "t": rule.factor * mp.fdot(rule.rival, values) - value,
            "u": rule.factor * mp.fdot(rule.weights, rivals) - value,
        }
        if quantity == "survival_probability" and late >= 0:
            value = 1 - value
        return Estimate(value, errors, abs(sizes[0]) * _unit(rule, late) * (_unit(line.rule, edge) if line else 1))

    def _moments(self, u: sp.Expr, order: int, nats: int, stretch: float) -> list[Estimate]:
        """Return E[T**k; T finite] for k from 0 to the order."""
        self.claims.work.restart()
        system = self._system(nats, 1)
        mp, finder, penalty = system.mp, RightRoots(system), penalties.one(system)
        roots = finder.at(mp.zero)
        numerator = Numerator.expanded(system, roots, finder.bits, order)
        if u:
            edge = self._edges.in_surplus(u, mp.zero)
            line = self._line_for(system, u, edge, mp.zero, nats, stretch)
            rows = [line.inverted(term) for term in numerator.on(line, penalty).terms]
            rows = [(value, rival, size * _unit(line.rule, edge)) for value, rival, size in rows]
        else:
            rows = [(term, term, abs(term)) for term in numerator.at_no_surplus(penalty).terms]
        scales = [(-1) ** k * math.factorial(k) for k in range(order + 1)]
        return [
            Estimate(scale * value.real, {"u": scale * (rival - value).real}, abs(scale) * size)
            for scale, (value, rival, size) in zip(scales, rows, strict=True)
        ]


def _unit(rule: Rule, edge: Any) -> Any:
    """Return the value of the function exp(edge x) times a constant, if its transform is 1 at the first node."""
    mp = rule.first.context
    return (rule.first - edge) * mp.exp(mp.convert(edge) * mp.pi / rule.step.imag)


def _all_terms(penalty: sp.Expr) -> list[penalties.Exact]:
    return [term for terms in penalties.exact_terms(penalty).values() for term in terms]


def _check_infinite(penalty: sp.Expr) -> None:
    """Refuse a penalty with an infinite term, unless all its terms are positive."""
    if not all(term.coefficient.is_positive and term.a.is_real and term.b.is_real for term in _all_terms(penalty)):
        raise UnsupportedError("a term of the penalty has an infinite expectation, and not all its terms are positive")
