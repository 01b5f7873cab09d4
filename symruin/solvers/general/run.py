"""One run of the inversion for one cell: its rules, and the sum over their nodes."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError
from symruin.kinds import Number
from symruin.laws.inspection.scout import Scout, height_in_time
from symruin.numeric.bridge import approximate
from symruin.numeric.bromwich import Rule
from symruin.process import Process
from symruin.quantities import RUIN_TIME_MOMENT, Cell, Quantity
from symruin.solvers.general import penalties
from symruin.solvers.general.edges import Edges
from symruin.solvers.general.numerator import Line, Numerator
from symruin.solvers.general.penalties import Penalty
from symruin.solvers.general.root_search import RightRoots
from symruin.solvers.general.system import Claims, InfiniteMoment, System, affordable_nodes

# The offsets differ, so that no node of one variable meets a node of another.
_OFFSETS = {"u": 1.37, "t": 1.11, "y": 2.23}
_GUARD = 36  # bits, found by trial
_TOO_MANY = "it needs too many nodes here, though fewer digits may succeed"
_CAUSES = {"claim": (1, 0), "oscillation": (0, 1)}

# Gives the transform in u at the nodes of a line.
OnLine = Callable[[Numerator, Line, Penalty], Any]


@dataclass(frozen=True)
class Plan:
    """How hard a run tries. `u`, `t` and `y` multiply the nodes of each variable.

    The series in u is summed to exp(-nats) of its size. Every other error is aimed at exp(-relative), which may be
    larger: far out in a heavy tail those errors shrink with the value, and only that series must cancel.
    `spare` bits pay for a cancellation within the transform.
    """

    nats: int
    relative: int
    u: float = 1.0
    t: float = 1.0
    y: float = 1.0
    spare: int = 0


@dataclass
class Estimate:
    """A value, how far the rival rule of each variable moves it, and the size against which errors are small."""

    value: Any
    errors: dict[str, Any]
    size: Any


def _inverts_in_deficit(quantity: Quantity, cell: Cell) -> bool:
    """Say whether a run needs a rule in y: for a deficit, or for a penalty that changes at some place."""
    if quantity.penalty == "given":
        return any(map(any, penalties.exact_terms(cell["penalty"])))
    return cell.get("y", sp.oo) not in (0, sp.oo)


class Runs:
    """Makes runs for one process, and keeps what they can share."""

    def __init__(self, process: Process) -> None:
        self.process, self.claims = process, Claims(process)
        # The nats that the last run will need, and the nodes of each run so far for a surplus and a delta.
        self.goal = 0
        self._nodes: dict[Any, dict[Any, Any]] = defaultdict(dict)
        self.rough = self.claims.system(96)
        self.edges = Edges(self.rough)
        self._scout = cache(lambda law, shift: Scout(law, self.claims.work, shift))
        self._line = lru_cache(maxsize=256)(lambda system, *rest: Line(system, self._rule(system, "u", *rest)))
        self._penalty = lru_cache(maxsize=256)(self._new_penalty)
        self._roots: Any = lru_cache(maxsize=64)(lambda first, step, *rest: (RightRoots(*rest), [], {}))
        self.moments = lru_cache(maxsize=16)(self._moments)

    def estimate(self, quantity: Quantity, cell: Cell, plan: Plan, on: OnLine = Numerator.on) -> Estimate:
        """Return one run's value, or that of a part of it whose transform is `on`."""
        if quantity is RUIN_TIME_MOMENT and cell["k"]:
            return self.moments(cell["u"], int(cell["k"]), plan)[-1]
        self.claims.work.restart()
        u, t, y = cell["u"], cell.get("t", sp.oo), cell.get("y", sp.oo)
        y, in_y = None if y == sp.oo else y, _inverts_in_deficit(quantity, cell)
        system = self._system(plan, 1 + (t != sp.oo) + in_y, 1 / t if t not in (0, sp.oo) else cell.get("delta"))
        try:
            up_to, in_deficit = not quantity.density, replace(plan, u=1.0, t=1.0, y=plan.y if in_y else 1.0)
            penalty = self._penalty(
                system, cell.get("penalty", _CAUSES.get(quantity.penalty)), y, up_to, not up_to, in_deficit
            )
            if not t:
                result = self._at_once(system, u, penalty, plan)
            elif t != sp.oo:
                result = self._in_time(system, u, t, penalty, quantity, plan, on)
            else:
                delta = approximate(cell.get("delta", sp.S.Zero), system.mp)
                result = self._at_delta(system, u, delta, penalty, plan, on)
        except InfiniteMoment:
            penalties.check_positive(cell["penalty"])
            raise
        errors = {name: error * penalty.scale for name, error in result.errors.items()}
        result = Estimate(result.value * penalty.scale, errors, result.size * penalty.scale)
        if not any(part.has(sp.I) for part in cell.values()):
            result.value = result.value.real
        if quantity.complement and t == sp.oo:
            result.value = 1 - result.value
        return result

    def _system(self, plan: Plan, variables: int, delta: sp.Expr | None = None) -> System:
        """Return the system for a run that inverts in so many variables, and meets no delta much below this one."""
        spare = _GUARD + plan.spare + (self.rough.lost_at(approximate(delta, self.rough.mp)) if delta else 0)
        # Each rule magnifies rounding errors by exp(relative/2).
        return self.claims.system(int((plan.nats + plan.relative * variables / 2) / math.log(2)) + spare)

    def _rule(self, system: System, name: str, x: sp.Expr, edge: Number, height: Number, plan: Plan) -> Rule:
        place, stretch = approximate(x, system.mp), getattr(plan, name)
        offset = plan.relative / 2 + _OFFSETS[name]
        nats = plan.nats if name == "u" else plan.relative
        # The plain sum passes the frequency `height`. Each accelerated node gains a factor of 5.8, or 1/0.57 nats.
        plain = max(int(stretch * (0.15 * nats + 0.3 * offset + 8)), int(place * height / math.pi) + 4)
        count = int(stretch * (0.57 * (nats + offset) + 4))
        self.claims.work.require(100 * (plain + count), system.bits)
        first = system.mp.convert(edge) + offset / place
        return Rule(place, first, plain, count, system.bits)

    def _tilted(self, edge: Number, distance: Number) -> Scout:
        """Return the scout of the claims as they look from an edge, kept off the end of their transform."""
        return self._scout(self.process.claims, max(edge, self.edges.end + 1 / distance) if edge and distance else 0)

    def _line_for(self, system: System, u: sp.Expr, edge: Number, delta: Number, plan: Plan) -> Line:
        """Return the line in u for one delta, or for all if that is None."""
        rough, place = self.rough, approximate(u, self.rough.mp)

        def damping(b: Number) -> Any:
            if delta is None:
                return 0
            at = [rough.wait_argument(rough.mp.mpc(edge, side * b), rough.mp.convert(delta)) for side in (1, -1)]
            return rough.mp.log(abs(rough.waits(at[0].real)) / max(abs(rough.waits(w)) for w in at))

        scout = self._tilted(edge, place)
        height = scout.height(place, plan.nats, damping)
        if self.process.claims.has_atoms():
            # No run starts unless the last one can be afforded too.
            last = scout.height(place, self.goal, damping) if self.goal > plan.nats else 0
            (runs := self._nodes[u, edge, delta])[plan.nats, plan.u] = height
            if place * (sum(runs.values()) + last) / math.pi > affordable_nodes(self.process.claims, max(height, last)):
                raise PrecisionError(_TOO_MANY)
        return self._line(system, u, edge, height, replace(plan, t=1.0, y=1.0))

    def _new_penalty(
        self,
        system: System,
        expr: sp.Expr | tuple[int, int] | None,
        y: sp.Expr | None,
        up_to: bool,
        tilted: bool,
        plan: Plan,
    ) -> Penalty:
        if isinstance(expr, sp.Expr):
            return penalties.written(system, expr, lambda y: self._penalty(system, None, y, False, False, plan))
        if y is None:
            return penalties.constant(system, *expr or ())
        if not y:
            return penalties.deficit(system, None, up_to)
        place, end = approximate(y, self.rough.mp), self.edges.end
        edge = end if tilted and -math.inf < end * place < -plan.nats / 4 else 0
        height = self._tilted(edge, place).height(place, plan.relative)
        return penalties.deficit(
            system, self._rule(system, "y", y, edge, height, plan), up_to, system.mp.exp(edge * place)
        )

    def _numerators(self, first: Number, step: Number, size: int, penalty: Penalty, *finding: Any) -> list[Numerator]:
        """Return the numerator at each delta of a line. `finding` holds the arguments of the root finder."""
        finder, found, made = self._roots(first, step, *finding)
        numerators = made.setdefault(penalty, [])
        for k in range(len(numerators), size):
            delta = first + k * step
            if k == len(found):
                found.append(finder.at(delta))
            numerators.append(Numerator.at(finder.system, delta, found[k], penalty))
        return numerators[:size]

    def _at_delta(
        self, system: System, u: sp.Expr, delta: Number, penalty: Penalty, plan: Plan, on: OnLine
    ) -> Estimate:
        numerator = self._numerators(delta, 0, 1, penalty, system)[0]
        if not u:
            value = system.mp.convert(numerator.at_no_surplus(penalty))
            return Estimate(value, {}, abs(value))
        edge = self.edges.in_surplus(u, delta)
        line = self._line_for(system, u, edge, delta, plan)
        return self._inverted(line, edge, on(numerator, line, penalty))

    def _inverted(self, line: Line, edge: Number, values: Any) -> Estimate:
        value, rival, size = line.inverted(values)
        return Estimate(value, {"u": rival - value}, size * _unit(line.rule, edge))

    def _at_once(self, system: System, u: sp.Expr, penalty: Penalty, plan: Plan) -> Estimate:
        """Return a density at t = 0: the first claim comes at once, and exceeds u."""
        rate = system.top[0] if len(system.top) == len(system.bottom) - 1 else system.mp.zero
        if not u:
            return Estimate(value := rate * penalty.at_zero().real, {}, abs(value))
        line = self._line_for(system, u, 0, None, plan)
        value, rival, size = (rate * part.real for part in line.inverted(line.transform(penalty)))
        return Estimate(value, {"u": rival - value}, size * _unit(line.rule, 0))

    def _time_rule(self, system: System, u: sp.Expr, t: sp.Expr, edge: Number, late: Number, plan: Plan) -> Rule:
        rough = self.rough
        place, time = approximate(u, rough.mp), approximate(t, rough.mp)
        speed = max(rough.motion.premium, abs(rough.motion.speed(edge)))
        claims = self._tilted(edge, place + speed * time)
        shift = max(rough.wait_argument(edge, late), rough.abscissa + 1 / time) if late or edge else 0
        height = height_in_time(claims, self._scout(self.process.waits, shift), speed, place, time, plan.relative)
        rule = self._rule(system, "t", t, late, height, plan)
        if 3 * rule.size > affordable_nodes(self.process.claims, rule.size * math.pi / time / (speed or 1), True):
            raise PrecisionError(_TOO_MANY)
        return rule

    def _summed(
        self, rule: Rule, rows: Sequence[Sequence[Any]], late: Number, line: Line | None, edge: Number
    ) -> Estimate:
        """Return the inverse in time. A row has the value in u, its rival and its size, at one node."""
        mp = rule.mp
        values, rivals = ([(2 if k else 1) * row[part].real for k, row in enumerate(rows)] for part in (0, 1))
        value = rule.factor * mp.fdot(rule.weights, values)
        errors = {
            "t": rule.factor * mp.fdot(rule.rival, values) - value,
            "u": rule.factor * mp.fdot(rule.weights, rivals) - value,
        }
        return Estimate(
            value, errors, abs(rows[0][2].real) * _unit(rule, late) * (_unit(line.rule, edge) if line else 1)
        )

    def _in_time(
        self, system: System, u: sp.Expr, t: sp.Expr, penalty: Penalty, quantity: Quantity, plan: Plan, on: OnLine
    ) -> Estimate:
        cumulative, survival = not quantity.density, bool(quantity.complement)
        edge, late = self.edges.in_time(u, t, not cumulative or (survival and self.process.drift == -1))
        rule = self._time_rule(system, u, t, edge, late, plan)
        line = self._line_for(system, u, edge, None, plan) if u else None
        self.claims.work.require(rule.size * (len(line.weights) if line else 100) * 4 * len(system.bottom), system.bits)
        # An error in a root r is an error relative to the value, but for a term of the size of exp(-r u).
        root = system.motion.inverse(rule.first) if self.process.can_rise and rule.first > 0 else 0
        spared = min(plan.nats - plan.relative, max(root * approximate(u, self.rough.mp) - 2 * plan.nats, 0))
        finding = (system, edge if late < 0 else 0, system.bits - 16 * int(spared / math.log(2) / 16))
        rows = []
        for numerator in self._numerators(rule.first, rule.step, rule.size, penalty, *finding):
            row = line.inverted(on(numerator, line, penalty)) if line else (numerator.at_no_surplus(penalty),) * 3
            if survival and late < 0:
                # The transform of survival itself has no pole at delta = 0.
                row = (1 - row[0], 1 - row[1], row[2])
            rows.append([part / numerator.delta for part in row] if cumulative else list(row))
        result = self._summed(rule, rows, late, line, edge)
        return replace(result, value=1 - result.value) if survival and late >= 0 else result

    def _moments(self, u: sp.Expr, order: int, plan: Plan) -> list[Estimate]:
        """Return E[T**k; T finite] for k from 0 to the order."""
        self.claims.work.restart()
        system = self._system(plan, 1)
        mp, penalty = system.mp, penalties.constant(system)
        numerator = Numerator.expanded(system, RightRoots(system).at(mp.zero), order)
        if u:
            edge = self.edges.in_surplus(u, mp.zero)
            line = self._line_for(system, u, edge, mp.zero, plan)
            rows = [line.inverted(term) for term in numerator.on(line, penalty).terms]
            rows = [(value, rival, size * _unit(line.rule, edge)) for value, rival, size in rows]
        else:
            rows = [(term, term, abs(term)) for term in numerator.at_no_surplus(penalty).terms]
        scales = [(-1) ** k * math.factorial(k) for k in range(order + 1)]
        return [
            Estimate(scale * value.real, {"u": scale * (rival - value).real}, abs(scale) * size)
            for scale, (value, rival, size) in zip(scales, rows, strict=True)
        ]


def _unit(rule: Rule, edge: Number) -> Any:
    """Return the value of the function exp(edge x) times a constant, if its transform is 1 at the first node."""
    mp = rule.first.context
    return (rule.first - edge) * mp.exp(mp.convert(edge) * mp.pi / rule.step.imag)
