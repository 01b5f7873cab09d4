"""The quantities with a horizon or a fixed delay, from the tails S_k of the sums of k claims.

Time is measured by the premium z, and w_k(z) is the chance of k claims by then. By parts, Seal's formula is

    psi(u, L) = integral over 0 < z < L of the sum of S_k(u + z) d(w_k(z) sigma(0, L - z)),

in which atoms need no terms of their own. Takacs's formula gives sigma(0, z) from the integrals of the same tails.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from symruin.compat import fixed_parts
from symruin.errors import PrecisionError, UnsupportedError
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.kinks.galerkin import Equation
from symruin.solvers.kinks.layout import Frame, Kinks, Layout, moved, reach
from symruin.solvers.kinks.legendre import gauss, integers
from symruin.solvers.kinks.plan import Outcome, Plan
from symruin.solvers.kinks.renewal import Discounted, Run, Setting
from symruin.solvers.kinks.splines import INTEGER_COST, Sampler, Spline, folded
from symruin.value import Value

# The bits by which a kink weakens when a break of the density passes it on, and the share of an atom's bits that count.
_ELSEWHERE, _OF_ATOM = 5, 0.7
# An integral is about so many bits better than the splines in it; measured.
_LEAD = 11
_WORK_OF_A_CLAIM = 200_000  # the least, over all runs; measured
_MOST_CLAIMS = 250  # a budget: the work of Seal's integral grows almost like their square


def _rarities(mean: float, bits: int) -> list[int]:
    """Return the bits by which k or more Poisson claims are rare, by Chernoff's bound, from k = 1 until `bits`."""
    found = [0]
    while found[-1] < bits:
        k = len(found) + 1
        found.append(int((k * math.log(k / mean) - k + mean) / math.log(2)) if k > mean else 0)
    return found


class Sums:
    """The tails of the sums of claims that matter while `count` claims are expected, accurate at some amounts."""

    def __init__(self, layout: Layout, plan: Plan, amounts: Sequence[sp.Expr], count: sp.Expr) -> None:
        mean = max(float(layout.number(count, new_context(53))), 1e-300)
        layout.work.require(mean * _WORK_OF_A_CLAIM, 0)
        self.layout, self.plan, self.rarities = layout, plan, _rarities(mean, plan.bits + plan.depth + _LEAD)
        targets, scale = [layout.place(amount, plan) for amount in amounts], layout.scale()
        self.kinks = list(self._kinks(reach(targets, scale)))
        self.frame = Frame(layout, plan, [layout.tail], set().union(*self.kinks), amounts, scale)
        self.space = self.frame.space

    def _kinks(self, length: Fraction) -> Iterator[Kinks]:
        layout, plan, kinks = self.layout, self.plan, {Fraction(0): 0.0}
        mass = layout.number(sp.Add(*(piece.atom for piece in layout.pieces)), new_context(53))
        steps = layout.steps(plan, -_OF_ATOM * float(mass.context.log(mass, 2)) if mass else 0, _ELSEWHERE)
        if not layout.pieces[0].tail.free_symbols:
            del steps[Fraction(0)]
        for rarity in self.rarities:
            layout.work.spend(5 * len(kinks) * len(steps), 0)
            yield (kinks := moved(kinks, steps, length, plan.bits + min(plan.depth - rarity, plan.bits)))

    def tails(self) -> list[Spline]:
        """Return S_1, S_2 and so on."""
        space, first = self.space, self.frame.splines[0]
        found, equation = [first], Equation(space)
        points = [self.frame.points(kinks) for kinks in self.kinks]
        size = sum(map(len, first.jumps.values())) + 2 * space.n
        space.work.require(sum(len(own) + 2 for own in points) * size * space.n * INTEGER_COST, 2 * space.prec)

        def one_more(last: Spline, x: Fraction) -> np.ndarray:
            return (first.integrals(x) + last.integrals(x))[: space.n] - folded(first.jumps, last, x)

        for own, rarity in zip(points[1:], self.rarities[1:], strict=True):
            found.append(
                equation.solve(partial(one_more, found[-1]), own, min(rarity, self.plan.bits + self.plan.depth))
            )
            found[-2].forget()
        return found


class Path:
    """Integrals along the premium line, in fixed point. A rule's nodes include its ends, with the weight 0."""

    def __init__(self, sums: Sums) -> None:
        self.sums, self.tails, self.mp, self.bits = sums, sums.tails(), sums.space.mp, sums.space.coarse
        self.one, self.fine = 1 << self.bits, new_context(self.bits + 32)
        nodes, weights = gauss(sums.plan.terms + 3, self.bits)
        self._samplers = cache(lambda order: [Sampler(tail, order) for tail in self.tails])
        self.nodes, self.weights = integers([0, *nodes, self.one]), integers([0, *weights, 0])

    def chances(self, start: Any, end: Any, nodes: np.ndarray) -> np.ndarray:
        """Return the Poisson probabilities of 0, 1, ... claims in rows, for means on the way from start to end."""
        mp = self.fine
        first, step = (fixed_parts(mp.convert(x), self.bits)[0] for x in (start, end - start))
        means = first + (nodes * step >> self.bits)
        # The first probability is tiny, and the others are its multiples.
        extra = int(1.5 * max(start, end))
        rows = [integers([fixed_parts(mp.exp(mp.ldexp(-mean, -self.bits)), self.bits + extra)[0] for mean in means])]
        for k in range(1, len(self.tails) + 1):
            rows.append((rows[-1] * means >> self.bits) // k)
        self.sums.layout.work.spend(len(nodes) * (30 + 2 * len(rows)), self.bits)
        return integers(rows) >> extra

    def mixed(self, start: Fraction, end: Fraction, order: int, *weights: np.ndarray) -> list[np.ndarray]:
        """Return sums of the tails, or of their slopes or integrals, each times its row of a table of weights."""
        plan, ends = self.sums.plan, (self.sums.space.coarsely(start), self.sums.space.coarsely(end))
        least, totals = self.one >> plan.bits + plan.depth + 20, [self.nodes * 0 for _ in weights]
        for k, sampler in enumerate(self._samplers(order)):
            # Poisson weights have one hump, and change little over a span.
            if (weight := max(abs(table[k, j]) for table in weights for j in (0, len(self.nodes) // 2, -1))) > least:
                values = sampler(*ends, self.nodes, (least << self.bits) // weight)
                totals = [total + table[k] * values for total, table in zip(totals, weights, strict=True)]
        return [total >> self.bits for total in totals]

    def spans(self, cuts: set[Fraction], length: Fraction, rate: Any) -> Iterator[tuple[Fraction, Fraction]]:
        """Yield the intervals between the cuts, divided where the Poisson probabilities change much."""
        for a, b in pairwise(sorted({Fraction(0), length, *(z for z in cuts if 0 < z < length)})):
            parts = int(rate * float(b - a) / (2 + math.sqrt(rate * float(min(a, length - b))))) + 1
            yield from ((a + (b - a) * i / parts, a + (b - a) * (i + 1) / parts) for i in range(parts))

    def integral(self, values: np.ndarray, width: Fraction) -> int:
        return int((self.weights.dot(values) >> self.bits) * width.numerator // width.denominator)

    def number(self, value: int, factors: int) -> Any:
        """Return a product of so many numbers in fixed point."""
        return self.mp.ldexp(value, -factors * self.bits)

    @property
    def mesh(self) -> set[Fraction]:
        return {x for tail in self.tails for x in tail.mesh}


def _seal(path: Path, u: Fraction, length: Fraction, density: bool) -> Any:
    """Return psi(u, L), or its derivative in L from the left. That is

    the sum of w_k'(L) S_k(u + L), plus the integral of the sum of g(L - z) w_k(z) dS_k(u + z), with g = -sigma'(0, z).
    """
    layout, mp, bits, mesh = path.sums.layout, path.fine, path.bits, path.mesh
    rate = layout.rate(layout.process.intensity, mp)
    fixed, counts = fixed_parts(rate, bits)[0], integers([[k + 1] for k in range(len(path.tails))])
    total, before = 0, None
    for a, b in path.spans({x - u for x in mesh} | {length - x for x in mesh}, length, float(rate)):
        early, late = (
            path.chances(rate * mp.convert(start), rate * mp.convert(end), path.nodes)
            for start, end in ((a, b), (length - a, length - b))
        )
        # Ruin from 0 has the probability sum of w_k(z)/z times the integral of S_k, and w_k/z is rate w_(k-1)/k.
        shares, back = (late[:-1] * fixed >> bits) // counts, (length - a, length - b)
        slopes = (np.vstack([late[:1] * 0, late[:-2]]) - late[:-1]) * (fixed * fixed) // counts >> 2 * bits
        (slope, ruined), (height,) = path.mixed(*back, -1, slopes, shares), path.mixed(*back, 0, shares)
        falling = slope + height
        above, rising = path.mixed(u + a, u + b, 0, early[1:], (early[:-1] - early[1:]) * fixed >> bits)
        if density:
            total += path.integral(falling * path.mixed(u + a, u + b, 1, early[1:])[0], b - a)
            total += 0 if before is None else falling[0] * (above[0] - before)
            total += rising[-1] << bits if b == length else 0
            before = above[-1]
        else:
            total += path.integral(rising * (path.one - ruined) + above * falling, b - a)
    return path.number(total, 2)


def _atoms(layout: Layout, amount: sp.Expr, plan: Plan, count: int) -> list[Any]:
    """Return the probabilities that 1, 2, ... claims sum to exactly this amount."""
    mp, goal = new_context(plan.precision), layout.place(amount, plan)
    pairs = zip(layout.tail.places(plan), layout.pieces, strict=True)
    atoms = [(place, layout.number(piece.atom, mp)) for place, piece in pairs if piece.atom != 0]
    is_exact = all(start.is_Rational for start in [*layout.tail.starts, amount / layout.unit])
    slack = 0 if is_exact else goal / 2 ** (plan.bits + 30)
    sums, found = {Fraction(0): mp.one}, []
    for _ in range(count):
        layout.work.spend(10 * len(sums) * len(atoms), mp.prec)
        following: dict[Fraction, Any] = {}
        for place, chance in sums.items():
            for step, mass in atoms:
                if place + step <= goal + slack:
                    following[place + step] = following.get(place + step, 0) + chance * mass
        sums = following
        found.append(mp.fsum(chance for place, chance in sums.items() if place >= goal - slack))
    return found


def _without_premium(sums: Sums, cells: list[Cell]) -> list[Any]:
    """Return the chance that the claims up to t exceed u."""
    layout, mp, tails, found = sums.layout, sums.space.mp, sums.tails(), []
    for cell in cells:
        mean, x = approximate(layout.process.intensity * cell["t"], mp), layout.place(cell["u"], sums.plan)
        chance, total = mp.exp(-mean), mp.zero
        atoms = _atoms(layout, cell["u"], sums.plan, len(tails))
        if any(atoms) and not (cell["u"] / layout.unit).is_Rational:
            raise PrecisionError("u cannot be told from a sum of atoms of the claims, where the probability jumps")
        for k, (tail, atom) in enumerate(zip(tails, atoms, strict=True), 1):
            chance *= mean / k
            total += chance * (tail.at(x, 0, sums.frame.slack) - atom if x else 1)
        found.append(total)
    return found


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return ruin, survival or the density of the time of ruin. All cells share the tails."""
    layout, c = Layout(process), process.premium
    amounts = [amount for cell in cells for amount in (cell["u"], c * cell["t"], cell["u"] + c * cell["t"])]
    count = process.intensity * max(cell["t"] for cell in cells)
    if c != 0 and layout.number(count, new_context(53)) > _MOST_CLAIMS:
        raise PrecisionError(
            f"a horizon of more than {_MOST_CLAIMS} claims is past the limit on work of the method 'cells'. With "
            "digits=5 a grid gives ruin and survival for bounded claims, and model.simulate estimates them for any"
        )

    def run(plan: Plan) -> list[Outcome]:
        sums = Sums(layout, plan, amounts, count)
        if c == 0:
            values = _without_premium(sums, cells)
        else:
            for cell in cells if quantity.density else ():
                if any(_atoms(layout, cell["u"] + c * cell["t"], plan, len(sums.rarities))):
                    raise UnsupportedError(
                        f"the density of the time of ruin jumps at t = {cell['t']}, where u + c t is a sum of atoms "
                        "of the claims: ask just before or after it"
                    )
            path, values, spent = Path(sums), [], layout.work.spent
            for cell in cells:
                layout.work.spent = spent
                u, length = (layout.place(amount, plan) for amount in (cell["u"], c * cell["t"]))
                values.append(_seal(path, u, length, quantity.density))
        if quantity.density:
            return [Outcome(value / layout.rate(sp.S.One, value.context), value) for value in values]
        return [Outcome(1 - value, 1) if quantity.complement else Outcome(value, value) for value in values]

    return layout.settled(run, digits, _LEAD)


def fixed_delay(setting: Setting, quantity: Quantity, cell: Cell, surpluses: list[sp.Expr], digits: int) -> list[Value]:
    """Return the probability of Parisian ruin: the mean of psi(u + Z), weighted by the gain Z > 0 over the delay."""
    process, zero = setting.process, sp.S.Zero
    premium, count = process.premium * cell["delay"], process.intensity * cell["delay"]
    ends = [u + premium for u in surpluses]

    def run(plan: Plan) -> list[Outcome]:
        at = Discounted(own := Run(setting, plan, [*surpluses, *ends], zero), zero)
        ruin = own.solution(at.equation, at.first_fall()[0])
        path = Path(Sums(setting, plan, [premium, *ends], count))
        length, mean = setting.place(premium, plan), approximate(count, path.fine)
        weights, sampler, found = path.chances(mean, mean, path.nodes)[1:], Sampler(ruin, 0), []
        for u in own.targets[: len(surpluses)]:
            top, bottom, before = 0, 0, path.one
            for a, b in path.spans(path.mesh | {u + length - x for x in ruin.mesh}, length, 0):
                gain = (path.one * (length - a) - path.nodes * (b - a)) // 1
                later = sampler(own.space.coarsely(u + length - a), own.space.coarsely(u + length - b), path.nodes)
                (above,), (slope,) = (path.mixed(a, b, order, weights) for order in (0, 1))
                top += path.integral(-slope * gain * later, b - a) + (before - above[0]) * gain[0] * later[0]
                bottom += path.integral(-slope * gain, b - a) + (before - above[0]) * gain[0]
                before = above[-1]
            found.append(Outcome(path.number(top, 1) / (bottom or 1), path.number(top, 3)))
        return found

    return setting.settled(run, digits, _LEAD)
