"""P(N = n) for any claims and rational waits, by inverting its transform in u.

A claim multiplies that transform by p(s), and a wait by k(-c s). The principal parts at the poles of the latter belong
to a surplus below 0, and are taken off. They need only Taylor series at those poles, each shorter than the last.
For claims that are only atoms, each power of p(s) is a sum of delays, and the inverse is a finite sum of residues.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import sympy as sp

from symruin.algebra.series import Series, quotient
from symruin.errors import PrecisionError
from symruin.kinds import Context, Number
from symruin.laws import Law
from symruin.laws.evaluators import Transform
from symruin.laws.inspection.scout import Scout
from symruin.numeric.bridge import approximate
from symruin.numeric.bromwich import Rule, find_saddles
from symruin.numeric.exact_roots import distinct_roots
from symruin.numeric.horner import horner
from symruin.numeric.kinked_series import windowed
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import settle
from symruin.numeric.runtime.work import Unresolved, Work
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.closed_form import from_exact
from symruin.solvers.general.system import affordable_nodes
from symruin.value import Value, exact_value, make_value

# Budgets: the nodes of a series, and the pairs of amounts in the sums of claims.
_MOST_NODES, _MOST_PAIRS = 4_000, 500_000
# The line moves left only where the tail has fallen by so many nats.
_FAR = 40


def _product(mp: Context, long: list[Any], other: list[Any]) -> list[Any]:
    return [mp.fdot(other[: k + 1], long[k::-1]) for k in range(len(long))]


class _Recursion:
    """The principal parts that are taken off at each of the first `count` claims, at one precision."""

    def __init__(self, process: Process, claims: Transform, count: int, mp: Context, work: Work) -> None:
        form, self.c = process.waits.rational_form, approximate(process.premium, mp)
        self.top, self.bottom = (
            [approximate(part, mp) for part in poly.all_coeffs()] for poly in (form.numerator, form.denominator)
        )
        poles = {-pole / self.c: n for f, n in form.factors for pole in distinct_roots(f, mp)} if self.c else {}
        work.require(sum(count**3 * n**2 // 6 for n in poles.values()), mp.prec)
        lines = {r: Series([r, 1, *[0] * form.degree]) for r in poles}
        one = Series([mp.one, *[0] * (form.degree + 1)])
        p, series, above, below = {}, {}, {}, {}
        for r, order in poles.items():
            p[r] = [(-1) ** k * part for k, part in enumerate(claims(r, 0, 1, mp.prec, count * order)[0])]
            series[r] = quotient([1 - p[r][0], *(-part for part in p[r][1:])], [r, 1], count * order, mp.convert)
            above[r] = (one * horner(self.top, lines[r] * -self.c)).terms
            others = (lines[r] - other for other, n in poles.items() if other != r for _ in range(n))
            below[r] = math.prod(others, start=one * (-self.c) ** form.degree).terms
        self.mp, self.poles, self.above, self.below = mp, poles, above, below
        self.parts: list[dict[Any, list[Any]]] = []
        for _ in range(count):
            whole = {r: quotient(_product(mp, g, above[r]), below[r], len(g), mp.convert) for r, g in series.items()}
            self.parts.append({r: whole[r][:order] for r, order in poles.items()})
            for r, order in poles.items():
                rest = Series(whole[r][order:])
                series[r] = _product(mp, (rest - self._others(self.parts[-1], r, len(rest.terms))).terms, p[r])

    def _others(self, parts: dict[Any, list[Any]], r: Number, length: int) -> Series:
        """Return the Taylor series at one pole of the principal parts at the others."""
        total, zeros = Series([self.mp.zero] * length), [0] * max(self.poles.values())
        for other in self.poles.keys() - {r}:
            one, gap = Series([self.mp.one, 0, *zeros]), Series([r - other, 1, *zeros])
            top, bottom = one * horner(parts[other][::-1], gap), math.prod([gap] * self.poles[other], start=one)
            total += Series(quotient(top.terms, bottom.terms, length, self.mp.convert))
        return total

    def from_zero(self, n: int) -> Any:
        """Return the limit of s times the transform."""
        return _summed(self.mp, [-part[-1] for part in self.parts[n - 1].values()])

    def at(self, s: Number, p: Number, n: int) -> Any:
        """Return the transform, given that of the claims."""
        wait, value = horner(self.top, -self.c * s) / horner(self.bottom, -self.c * s), (1 / p - 1) / s
        for parts in self.parts[:n]:
            value = wait * p * value - sum(horner([*part, 0], 1 / (s - r)) for r, part in parts.items())
        return value

    def residues(self, sums: list[list[tuple[Any, Any]]]) -> Iterator[Any]:
        """Yield the terms of the inverse, less that from 0. `sums[j]` is the law of u less j claims, from 0 up."""
        mp, n = self.mp, len(sums) - 1

        def inverse(r: Number, top: list[Any], j: int, sign: int) -> Iterator[Any]:
            weights = [part / mp.factorial(len(top) - 1 - k) for k, part in enumerate(top)]
            return (sign * chance * mp.exp(r * x) * horner(weights, x) for x, chance in sums[j])

        for r, order in self.poles.items():
            wait = quotient(self.above[r], self.below[r], n * order, mp.convert)
            power = [mp.one] + [mp.zero] * (n * order - 1)
            for j, parts in enumerate(reversed(self.parts[:n])):
                yield from inverse(r, _product(mp, parts[r] + self._others(parts, r, j * order).terms, power), j, -1)
                power = _product(mp, power, wait)
            first = quotient(power, [r, 1], n * order, mp.convert)
            yield from inverse(r, first, n - 1, 1)
            yield from inverse(r, first, n, -1)


def _what_is_left(law: Law, u: sp.Expr, n: int) -> list[dict[Fraction, Fraction]] | None:
    """Return the laws of u less 0, 1, ..., n claims, from 0 up, if the claims are atoms and the sums few and exact."""
    atoms = law.atom_list()
    if not atoms or not all(number.is_Rational for atom in (*atoms, (u,)) for number in atom):
        return None
    pairs = [(nearby_fraction(place, 0), nearby_fraction(chance, 0)) for place, chance in atoms if place <= u]
    sums, spent = [{nearby_fraction(u, 0): Fraction(1)}], 0
    for _ in range(n):
        if (spent := spent + 1 + len(sums[-1]) * len(pairs)) > _MOST_PAIRS:
            return None
        after = defaultdict[Fraction, Fraction](Fraction)
        for (left, chance), (place, weight) in product(sums[-1].items(), pairs):
            if place <= left:
                after[left - place] += chance * weight
        sums.append(after)
    return sums


def _summed(mp: Context, terms: list[Any]) -> Any:
    """Return a sum that is known to be above 0."""
    if (total := mp.fsum(terms).real) <= mp.ldexp(mp.fsum(terms, absolute=True), 16 - mp.prec):
        raise Unresolved("its terms cancel")
    return total


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability at each cell."""
    work, law, most = Work(), process.claims, int(max(cell["n"] for cell in cells))
    claims, decay, context = law.evaluator(work), law.tail_decay() or sp.S.Zero, cache(new_context)
    recursion = cache(lambda mp: _Recursion(process, claims, most, mp, work))
    scout = cache(lambda shift: Scout(law, work, shift))

    def run(cell: Cell, prec: int) -> Any:
        # Near a pole of the waits' transform, each claim may cancel some bits.
        mp, n, nats = context(prec + 32 * (most // 16)), int(cell["n"]), 0.4 * prec
        if not (u := approximate(cell["u"], mp)):
            return recursion(mp).from_zero(n)

        def along(first: Number, start: int, stop: int) -> list[Any]:
            step = mp.mpc(0, mp.pi / u)
            work.spend(20 * n * (stop - start), mp.prec)
            rows = enumerate(claims(first + start * step, step, stop - start, mp.prec, 1), start)
            return [recursion(mp).at(first + k * step, p, n).real for k, (p,) in rows]

        edge = mp.zero
        if decay != sp.oo and (end := -approximate(decay, mp)) * u < -_FAR:
            # The factor keeps the search off 0 and the poles.
            def place(offset: Fraction) -> Any:
                return end + mp.convert(offset) * mp.euler * 2 / u

            edge = place(find_saddles(cache(lambda offset: mp.log(abs(along(place(offset), 0, 1)[0])))).offset)
        plain = max(int(0.3 * nats) + 8, int(u * scout(edge).height(u, nats) / math.pi) + 4)
        first, count, values = edge + nats / 2 / u, int(0.86 * nats) + 6, list[Any]()
        while plain + count <= min(_MOST_NODES, affordable_nodes(law, plain * mp.pi / u)):
            values += along(first, len(values), plain + count)
            if law.break_points():
                terms = [(-1) ** k * value * mp.exp(first * u) / (u if k else 2 * u) for k, value in enumerate(values)]
                total, *rivals = (windowed(mp, terms[: len(terms) * k // 12], 1.5 * nats) for k in (12, 9, 8))
            else:
                lengths = ((plain, count), (plain, count - 4), (plain + 3, count - 7))
                total, *rivals = (Rule(u, first, *each, mp.prec).real_sum(values) for each in lengths)
            if max(abs(total - rival) for rival in rivals) < abs(values[0]) * mp.exp(edge * u + 8 - nats) / u:
                return total
            plain += max(plain, count) // 2
        cause = "the claims' law has an atom, a jump or a kink" if law.break_points() else "there is a sharp feature"
        raise PrecisionError(f"the inversion converges too slowly here: {cause}")

    def by_residues(sums: list[dict[Fraction, Fraction]]) -> Value:
        unpaid = sum(sums[-2].values()) - sum(sums[-1].values())
        if process.premium == 0:
            return from_exact(sp.Rational(unpaid), digits)

        def total(prec: int, _: int) -> Any:
            mp = context(prec)
            work.require(sum((j + 9) * process.right_count * len(each) for j, each in enumerate(sums)), prec)
            rounded = [[(mp.convert(x), mp.convert(chance)) for x, chance in each.items()] for each in sums]
            return _summed(mp, [mp.convert(unpaid), *recursion(mp).residues(rounded)])

        return make_value(*settle(total, digits), digits, "inversion")

    def value(cell: Cell) -> Value:
        work.restart()
        n = int(cell["n"])
        if law.break_points() and law.cdf(cell["u"] / n) == 1:  # so many claims cannot exceed u
            return exact_value(0, digits)
        if cell["u"] and (sums := _what_is_left(law, cell["u"], n)):
            return by_residues(sums)
        return make_value(*settle(lambda prec, _: run(cell, prec), digits), digits, "inversion")

    return [value(cell) for cell in cells]
