"""The quantities without a horizon, each from its own renewal equation, so that a tiny one is no difference."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import sympy as sp

from symruin import quantities as q
from symruin import symbols
from symruin.errors import PrecisionError
from symruin.laws.evaluators import X
from symruin.laws.pieces import area, closed_terms, spans
from symruin.numeric.bridge import approximate
from symruin.parsing.exact import sign
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import by_groups, scale_order
from symruin.solvers.closed_form import from_drift
from symruin.solvers.general.inversion import has_moment
from symruin.solvers.kinks.curves import Curve
from symruin.solvers.kinks.galerkin import Equation
from symruin.solvers.kinks.plan import Outcome, Plan
from symruin.solvers.kinks.renewal import Discounted, Run, Setting
from symruin.solvers.kinks.splines import Spline, Sum
from symruin.theory.ultimate.summary import STATISTICS, Summary, central_terms, is_infinite
from symruin.value import Value, exact_value


def in_groups(
    solve: Callable[..., list[Any]], process: Process, quantity: Quantity, cells: list[Cell], digits: int
) -> list[Any]:
    """Return the values of cells, of which those that differ only in u share their runs."""
    setting = Setting(process)

    def together(own: list[Cell]) -> list[Any]:
        return solve(setting, quantity, own[0], [cell["u"] for cell in own], digits)

    return by_groups(cells, lambda cell: tuple(item for item in cell.items() if item[0] != "u"), together)


def _plain(values: list[Any]) -> list[Outcome]:
    """Return values that are as large as the functions that they were read from."""
    return [Outcome(value, value) for value in values]


def ruin(setting: Setting, quantity: Quantity, cell: Cell, surpluses: list[sp.Expr], digits: int) -> list[Value]:
    """Return the probability of ruin, the transform of its time, or the mean of a discounted penalty."""
    if (delta := cell.get("delta", sp.S.Zero)).has(sp.I):
        raise PrecisionError("the method 'cells' needs a real delta")
    other = _mean_penalty(setting, cell["penalty"]) if "penalty" in cell else None
    if other and other.is_zero:
        return [exact_value(0, digits)] * len(surpluses)

    def run(plan: Plan) -> list[Outcome]:
        at = Discounted(Run(setting, plan, surpluses, delta, other), delta)
        return _plain(at.values(*at.first_fall(1 if other else 0)))

    return setting.settled(run, digits)


def _mean_penalty(setting: Setting, penalty: sp.Expr) -> Curve:
    """Return E[penalty(x, X - x); X > x], for a penalty that adds no breaks and whose mean is plainly finite."""
    pieces, variables, v = setting.pieces, (symbols.x, symbols.y), sp.Dummy("v", positive=True)
    if pieces[-1].tail == 0:
        is_plain = all(closed_terms(penalty, variable) is not None for variable in variables)
    else:
        is_plain = penalty.is_polynomial(*variables)
        is_plain = is_plain and setting.process.claims.moment(sp.total_degree(penalty, *variables) + 1) != sp.oo
    if not is_plain or penalty.has(sp.I):
        raise PrecisionError(
            "the method 'cells' needs a real penalty that is a polynomial with a finite mean, or, for bounded claims, "
            "a sum of powers times exponentials"
        )
    at, forms, beyond = penalty.subs({symbols.x: X, symbols.y: v - X}, simultaneous=True), [], sp.S.Zero
    for (start, atom, tail), end in reversed(list(spans(pieces))):
        inside = partial(area, -at * tail.diff(X).subs(X, v), v, high=end) if tail.has(X) else lambda low: sp.S.Zero
        forms.append((start, beyond + inside(X)))
        beyond += inside(start) + atom * at.subs(v, start) if start else 0
    return Curve(forms[::-1], setting.unit, sp.S.Zero, setting.work, False)


def deficit(setting: Setting, quantity: Quantity, cell: Cell, surpluses: list[sp.Expr], digits: int) -> list[Value]:
    """Return the law of the deficit. The forcing term of its density is K(u + y), and jumps at an atom."""
    y, zero = cell["y"], sp.S.Zero
    further = setting.tail_from(y)
    if further.is_zero and quantity.density:
        return [exact_value(0, digits)] * len(surpluses)

    def atom(own: Run, u: sp.Expr) -> sp.Expr:
        return sp.Add(*(p.atom for p in setting.pieces if u and own.frame.passed((u + y - p.start) / setting.unit)))

    def run(plan: Plan) -> list[Outcome]:
        at = Discounted(own := Run(setting, plan, surpluses, zero, further), zero)
        if quantity.density:
            pairs = zip(at.values(*at.kernel(curve=1)), surpluses, strict=True)
            values = [value - own.rate * setting.number(atom(own, u), own.mp) for value, u in pairs]
            return [Outcome(value / approximate(setting.unit, own.mp), value) for value in values]
        (whole, start), (beyond, less) = at.first_fall(), at.first_fall(1)
        return _plain(at.values(whole + [(-weight, part) for weight, part in beyond], start - less))

    return setting.settled(run, digits)


def moment(setting: Setting, quantity: Quantity, cell: Cell, surpluses: list[sp.Expr], digits: int) -> list[Value]:
    """Return a moment of the time of ruin."""
    order = int(cell["k"])
    if not has_moment(setting.process, order):
        return [from_drift(setting.process, math.inf, digits)] * len(surpluses)

    def run(plan: Plan) -> list[Outcome]:
        return _in_time(Discounted(Run(setting, plan, surpluses, sp.S.Zero), sp.S.Zero), order)

    return setting.settled(run, digits)


def _in_time(at: Discounted, order: int) -> list[Outcome]:
    """Return a moment of the time of ruin, from that of the premiums."""
    factor = at.run.setting.rate(sp.S.One, at.run.mp) ** order
    return [Outcome(value * factor, value) for value in at.moment(order)]


def summary(setting: Setting, quantity: Quantity, cell: Cell, surpluses: list[sp.Expr], digits: int) -> list[Any]:
    """Return the statistics of the time of ruin, given ruin."""
    process = setting.process
    order = max(k for k in range(5) if has_moment(process, k))
    finite = [name for name, (needed, _) in STATISTICS.items() if needed <= order]

    def run(plan: Plan) -> list[Outcome]:
        at, found = Discounted(Run(setting, plan, surpluses, sp.S.Zero), sp.S.Zero), []
        for moments in zip(*(_in_time(at, k) for k in range(order + 1)), strict=True):
            given_ruin = [each.value / (moments[0].value or 1) for each in moments]
            central = [sum(central_terms(given_ruin, k)) for k in range(order + 1)]
            size = min(abs(each.size) for each in moments)
            for name in finite:
                is_defined = size and (order < 2 or central[2] > 0)
                found.append(Outcome(STATISTICS[name][1](central, at.run.mp.sqrt) if is_defined else size * 0, size))
        return found

    values, endless = iter(setting.settled(run, digits) if finite else ()), from_drift(process, math.inf, digits)
    others: dict[str, Any] = {name: endless if is_infinite(name, order) else None for name in STATISTICS}
    return [Summary(*(next(values) if name in finite else others[name] for name in STATISTICS)) for _ in surpluses]


def exponential_delay(
    setting: Setting, quantity: Quantity, cell: Cell, surpluses: list[sp.Expr], digits: int
) -> list[Value]:
    """Return the probability of Parisian ruin: rho T psi, with the root for the delay's rate."""

    def run(plan: Plan) -> list[Outcome]:
        own = Run(setting, plan, surpluses, cell["rate"])
        plain, at = Discounted(own, sp.S.Zero), Discounted(own, cell["rate"])
        # By the resolvent identity, rho T T_0 is T_0 - T.
        (whole, first), (less, second) = plain.first_fall(), at.first_fall()
        start = (first - second) / (1 - second)
        return _plain(plain.values(whole + [(weight * (start - 1), part) for weight, part in less], start))

    return setting.settled(run, digits)


def scale(setting: Setting, quantity: Quantity, cell: Cell, surpluses: list[sp.Expr], digits: int) -> list[Value]:
    """Return a scale function, or the probability of survival.

    With K = (delta + lambda S)/c, the slope R of c W solves R = K + K * R. W and Z are its integrals.
    """
    process, delta = setting.process, cell.get("delta", sp.S.Zero)
    if quantity is q.SURVIVAL_PROBABILITY:
        order, factor = 0, 1 - process.intensity * process.claims.mean / process.premium
    else:
        order, factor = scale_order(cell)
        factor /= process.premium

    def run(plan: Plan) -> list[Outcome]:
        own = Run(setting, plan, surpluses, delta)
        mp, space = own.mp, own.space
        kernel = [(own.rate, own.tail), (setting.rate(delta, mp), Spline.constant(space))]
        slope = own.solution(Equation(space, Sum(space, kernel)), kernel)
        found, size = [], setting.number(factor, mp) / approximate(setting.unit**order, mp)
        for u, x, value in zip(surpluses, own.targets, own.read(slope, 0, order - 1), strict=True):
            value += setting.number(_jump(own, delta, u, order), mp) if order > 0 else mp.convert(x) if order else 1
            found.append(Outcome(value * size + (order < 0), value))
        return found

    return setting.settled(run, digits)


def _jump(run: Run, delta: sp.Expr, u: sp.Expr, order: int) -> sp.Expr:
    """Return the jump of a derivative of c W at u, in the layout's units.

    The transform of c W is 1/(s - s k(s)). For large s, that of K is a series in 1/s and the delays, from K's jumps.
    """
    setting = run.setting
    pieces, unit, c = setting.pieces, setting.unit, setting.process.premium
    rate = setting.process.intensity * unit / c

    @cache
    def of_kernel(i: int, k: int) -> sp.Expr:
        if not k:
            return -rate * pieces[i].atom if i else rate + delta * unit / c
        sides = [piece.tail.diff(X, k).subs(X, pieces[i].start) for piece in pieces[max(i - 1, 0) : i + 1]]
        return rate * unit**k * (sides[-1] - sum(sides[:-1]))

    @cache
    def at(x: sp.Expr, k: int) -> sp.Expr:
        if not k:
            return sp.Integer(run.frame.passed(x / unit))
        near = [i for i, piece in enumerate(pieces) if sign(x - piece.start) != -1]
        parts = ((i, j, at(x - pieces[i].start, k - 1 - j)) for i in near for j in range(k))
        return sp.Add(*(of_kernel(i, j) * rest for i, j, rest in parts if rest != 0))

    found = at(u, order)
    if found.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise PrecisionError("this derivative of the scale function is not finite at a kink of the claims")
    return found
