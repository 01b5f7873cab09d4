"""E[z**N exp(-delta T) penalty; T finite], for N claims up to ruin, as the theory's sum over the roots R_i.

The roots come from the waits' evaluator, which is far quicker than a formula's integral, and go into the theory's
expression as parameters. Results are balls.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from symruin.algebra.taylor import table
from symruin.kinds import Context, Number
from symruin.laws import Law
from symruin.laws.evaluators import S, closed
from symruin.numeric.bridge import Program, approximate, compile_formula
from symruin.numeric.exact_roots import distinct_roots
from symruin.numeric.runtime.balls import PLANE, Ball
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.near_poles import PoleZeros
from symruin.numeric.runtime.work import Unresolved, Work
from symruin.process import FIRST_WAIT, Process
from symruin.quantities import Quantity
from symruin.theory.components import means_for
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots
from symruin.theory.ultimate.deficit import weighted_transform
from symruin.theory.ultimate.exponential_sum import ruin_time_transform
from symruin.theory.ultimate.gerber_shiu import gerber_shiu

# A law's transform at a point: its value, its slope, and the error of the value.
Local = Callable[[Any], tuple[Any, Any, Any]]
_FEW_PIECES = 4


def needs_quadrature(law: Law) -> bool:
    """Say whether a law's transform is an integral, or a function that is no quicker than one."""
    return bool(law.transform(S).has(sp.Integral, sp.expint, sp.uppergamma))


class Wait:
    """The transform of one law, in the context of its argument."""

    def __init__(self, law: Law, work: Work) -> None:
        self.law, self.evaluator, self.integrated = law, law.evaluator(work), needs_quadrature(law)
        # The closed transform of a few pieces cancels only near 0, and elsewhere is much the quicker.
        places = [] if self.integrated else law.break_points()
        gaps = [float(b - a) for a, b in pairwise([0, *places])] if len(places) <= _FEW_PIECES else []
        self.closed, self.far = closed(law.transform(S), work), 1 / min(gaps) if gaps else math.inf

    def series(self, w: Number, count: int) -> list[Any]:
        """Return the first Taylor coefficients at w. At 0, those of infinite moments are left out."""
        mp = w.context
        if w:
            is_far = count <= 2 and w.real > 0 and abs(w) > self.far
            parts = (self.closed if is_far else self.evaluator)(w, 0, 1, mp.prec, count)[0]
        else:
            moments = (self.law.moment(n) / sp.factorial(n) for n in range(count))
            parts = [approximate(moment, mp) for moment in moments if moment != sp.oo]
        return [-part if n % 2 else part for n, part in enumerate(parts)]

    def local(self) -> Local:
        """Return the transform for points on one line, from the real axis up."""
        largest: Any = 0

        def at(w: Number) -> tuple[Any, Any, Any]:
            nonlocal largest
            if not w:
                return w + 1, w, w.real
            mp, (value, slope) = w.context, self.series(w, 2)
            # The error of a quadrature does not fall with a value that oscillation makes small.
            size = mp.ldexp(1, max(mp.mag(value), mp.mag(slope * w)) + 2) if value or slope else 0
            largest = max(size, largest * self.integrated)
            return value, slope, mp.ldexp(largest, -mp.prec)

        return at


class _NoWait(Wait):
    def series(self, w: Number, count: int) -> list[Any]:
        return [w.context.one] + [w.context.zero] * (count - 1)


@lru_cache(maxsize=64)
def _program(process: Process, quantity: Quantity, penalty: sp.Expr | None) -> Program:
    d, count = Derivation(process), process.left_count
    i, given = d.index("i"), {name: sp.symbols(f"{name}1:{count + 1}") for name in ("root", "first")}
    root, first = (d.define(name.title(), (i,), table([sp.S.Zero, *given[name]], i)) for name in given)
    place = i if count > 1 else 1
    d.once(("left", d.delta), lambda: Roots(count, lambda k: root(k if count > 1 else 1), i, d.index("j")))
    d.once(("first wait", d.delta), lambda: first(place) * process.claims.rational_form(-root(place)))
    if penalty is not None:
        expr = gerber_shiu(d, penalty, False)
    else:
        expr = ruin_time_transform(d) if quantity.penalty == "one" else weighted_transform(d, means_for(d, quantity))
    rounded = frozenset(symbol.name for each in given.values() for symbol in each)
    return compile_formula(expr, tuple(d.where), tuple(d.floors), rounded)


class Node(NamedTuple):
    """The roots at one point, and the same with the first wait's transforms as the program's parameters."""

    machine: Machine
    roots: list[Any]
    parameters: dict[str, Any]


class Terms:
    """The sum for one process and one penalty. With `at_once`, its first wait takes no time."""

    def __init__(
        self, process: Process, quantity: Quantity, penalty: sp.Expr | None = None, at_once: bool = False
    ) -> None:
        self.process, self.runner = process, _program(process, quantity, penalty).runner()
        self.work, self.machine = self.runner.work, self.runner.machine
        self.waits = Wait(process.waits, self.work)
        first = _NoWait if at_once else Wait
        self.first = first(process.first_law, self.work) if FIRST_WAIT in process.features else None
        self.zeros = cache(self._zeros)
        self.premium = cache(lambda mp: approximate(process.premium, mp))

    def _zeros(self, mp: Context) -> PoleZeros:
        """In R, the claims' transform is taken at -R."""
        form = self.process.claims.rational_form
        top = [approximate(part, mp) for part in form.numerator.all_coeffs()]
        top = [part * (-1) ** (form.degree + len(top) - 1 - k) for k, part in enumerate(top)]
        poles = [(-pole, power) for factor, power in form.factors for pole in distinct_roots(factor, mp)]
        return PoleZeros(mp, top, poles, self.work)

    def transforms(self) -> tuple[Local, Local | None]:
        """Return the transforms of the waits and of a first wait, for the nodes of one line."""
        return self.waits.local(), self.first.local() if self.first else None

    def node(
        self,
        machine: Machine,
        delta: Number,
        transforms: tuple[Local, Local | None],
        z: Number = 1,
        guesses: Sequence[Any] = (),
        floor: Number = 0,
    ) -> Node:
        """Return the roots with a real part above `floor`, in the order of the guesses. It may raise Unresolved.

        With no delta, z or floor, ruin may be certain. The first root is then 0.
        """
        mp, (waits, first) = machine.mp, transforms
        c, known = self.premium(mp), not (delta or floor) and z == 1 and self.process.certain_ruin

        def factor(root: Number) -> tuple[Any, Any, Any]:
            value, slope, error = waits(root * c + delta)
            return (value, slope * c, error) if z == 1 else (value * z, slope * c * z, error * abs(z))

        found = self.zeros(mp).find(factor, guesses, mp.convert(floor), known)
        ordered = [found.pop(min(range(len(found)), key=lambda k: abs(found[k][0] - guess))) for guess in guesses]
        found, parameters = [(mp.zero, mp.zero)] * known + ordered + found, {}
        for place, (root, error) in enumerate(found, 1):
            parameters[f"root{place}"] = _ball(mp, root, error)
            if first:
                value, slope, own = first(root * c + delta)
                parameters[f"first{place}"] = _ball(mp, value * z, (own + abs(slope) * c * error) * abs(z))
        return Node(machine, [root for root, _ in found[known:]], parameters)

    def value(self, node: Node, point: Mapping[str, Fraction]) -> Any:
        """Return the sum at a node, for a cell's u and y. It may raise Unresolved."""
        try:
            return self.runner.raw(node.machine, {**point, **node.parameters})
        except ZeroDivisionError:
            raise Unresolved("a root of Lundberg's equation cannot be told from a pole") from None


def _ball(mp: Context, centre: Number, error: Number) -> Any:
    ball = Ball.of(mp, centre)
    return ball + Ball(mp, 0, 0, int(mp.mag(error)), 1, PLANE) if error else ball
