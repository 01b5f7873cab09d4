"""Evaluators of the transforms that are sums of exponentials: those of atoms, and of elementary pieces."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count, product
from typing import Any

import numpy as np
import sympy as sp

from symruin.algebra.exponentials import Term
from symruin.kinds import Context
from symruin.laws.evaluators import Transform
from symruin.numeric.bridge import approximate
from symruin.numeric.fixed_vectors import Vector
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work

_CROWD = 8  # amounts in an average cell, from which its series is quicker than their exponentials


def of_atoms(atoms: Sequence[tuple[sp.Expr, sp.Expr]], work: Work) -> Transform:
    """Return the evaluator of rising amounts with their probabilities, which are above 0.

    Many amounts are gathered in cells of width at most 1/|s|. Each cell is then one exponential times a short series.
    """
    rough, widened = new_context(64), _contexts()
    amounts, chances = zip(*atoms, strict=True)
    least, most = (approximate(amount, rough) for amount in (amounts[0], amounts[-1]))
    rarest = min(approximate(chance, rough) for chance in set(chances))
    atoms_in = lru_cache(maxsize=4)(lambda mp: [(approximate(a, mp), approximate(p, mp)) for a, p in atoms])
    fixed = lru_cache(maxsize=4)(lambda places: _fixed(amounts, places))

    @lru_cache(maxsize=64)
    def firsts(level: int) -> Any:
        """Return the index of the first amount in each cell of width 2**level."""
        return np.flatnonzero(np.diff(fixed(-level), prepend=-1))

    @lru_cache(maxsize=32)
    def cells(mp: Context, level: int, n: int) -> list[tuple[Any, list[Any]]]:
        """Return each cell's centre c, and the series in s 2**level of its part of E[X**n exp(-s (X - c))]/n!."""
        bits, starts = mp.prec, firsts(level)
        fine, rare = bits + max(-level, -mp.mag(least)), bits - mp.mag(rarest)
        places, centres = fixed(fine), 2 * fixed(-level) + 1
        offsets = (centres << bits - 1) - (places >> fine + level - bits)
        terms, columns = _fixed(chances, rare) * places**n, []
        for j in range(next(j for j in count(1) if math.factorial(j) << j > 1 << bits)):
            work.spend(len(atoms) // 8, bits)
            unit = mp.ldexp(1, -rare - n * fine) / (math.factorial(n) * math.factorial(j))
            columns.append([unit * total for total in np.add.reduceat(terms, starts)])
            terms = terms * offsets >> bits
        return [(mp.ldexp(centres[i], level - 1), row) for i, *row in zip(starts, *columns, strict=True)]

    def gathered(s: Any, level: int, n: int) -> Any:
        mp, table = s.context, cells(s.context, level, n)
        work.spend(len(table) * (40 + len(table[0][1])), mp.prec)
        powers = [(s * mp.ldexp(1, level)) ** j for j in range(len(table[0][1]))]
        return mp.fsum(mp.exp(-s * centre) * mp.fdot(series, powers) for centre, series in table)

    def one_by_one(s: Any, step: Any, number: int, orders: int) -> list[list[Any]]:
        mp = s.context
        work.spend(len(atoms) * (40 + 4 * number * orders), mp.prec)
        rows = [[mp.zero] * orders for _ in range(number)]
        for amount, chance in atoms_in(mp):
            term, turn = chance * mp.exp(-amount * s), mp.exp(-amount * step)
            for row in rows:
                part = term
                for n in range(orders):
                    row[n] += part
                    part = part * amount / (n + 1)
                term *= turn
        return rows

    def turned(s: Any, step: Any, number: int, n: int) -> list[Any]:
        """Up a vertical line each term only turns, which integers do many times faster."""
        mp, column = s.context, []
        work.spend(len(atoms) * (80 + 2 * number), mp.prec)
        terms = [chance * amount**n * mp.exp(-amount * s) for amount, chance in atoms_in(mp)]
        size = mp.ldexp(1, max(map(mp.mag, terms)))
        vector = Vector.of((term / size for term in terms), mp.prec)
        turns = Vector.of((mp.exp(-amount * step) for amount, _ in atoms_in(mp)), mp.prec)
        for _ in range(number):
            column.append(vector.total(mp) * size / math.factorial(n))
            vector = vector * turns
        return column

    def transform(s: Any, step: Any, number: int, bits: int, orders: int) -> list[list[Any]]:
        speed = rough.convert(abs(s) + abs(step) * (number - 1)) + 1 / most
        mp = widened(bits + (number * len(atoms)).bit_length() + _size(speed * most))
        # Few widths are used, so that a search shares its cells.
        level, first = -rough.mag(speed) // 4 * 4, mp.convert(s)
        is_line = min(len(atoms), number) > _CROWD and not step.real
        if len(atoms) > _CROWD**2 and len(atoms) > _CROWD ** (1 + is_line) * len(firsts(level)):
            rows = [[gathered(first + k * mp.convert(step), level, n) for n in range(orders)] for k in range(number)]
        elif is_line:
            rows = list(map(list, zip(*(turned(first, step, number, n) for n in range(orders)), strict=True)))
        else:
            rows = one_by_one(first, step, number, orders)
        return [[s.context.convert(value) for value in row] for row in rows]

    return transform


def _fixed(numbers: Sequence[sp.Expr], places: int) -> np.ndarray:
    """Return the whole part of 2**places times each number."""
    up, down = max(places, 0), max(-places, 0)

    def irrational(number: sp.Expr) -> int:
        mp = new_context(64 + max(places + _size(approximate(number, new_context(64))), 0))
        return int(mp.ldexp(approximate(number, mp), places))

    return np.array([(a.p << up) // (a.q << down) if a.is_Rational else irrational(a) for a in numbers], dtype=object)


def of_terms(terms: Sequence[Term], low: sp.Expr, high: sp.Expr, work: Work) -> Transform:
    """Return the evaluator of a real sum of whole powers times exponentials, between two ends."""
    rough, widened = new_context(64), _contexts()
    ends = [(low, 1)] + [(high, -1)] * (high != sp.oo)
    ends_in = lru_cache(maxsize=16)(lambda mp: [(approximate(end, mp), side) for end, side in ends])
    rates = {rate: [term for term in terms if term.rate == rate] for *_, rate in terms}

    @lru_cache(maxsize=16)
    def terms_in(mp: Context) -> list[Any]:
        return [(approximate(a, mp), [(approximate(c, mp), int(n)) for c, n, _ in own]) for a, own in rates.items()]

    def row_at(s: Any, orders: int) -> tuple[list[Any], int]:
        """Return the integrals, and the bits that cancellation has taken from them."""
        mp = s.context
        values, sizes = [mp.zero] * orders, [mp.zero] * orders
        for rate, own in terms_in(mp):
            integrals = _powers(s + rate, ends_in(mp), max(n for _, n in own) + orders)
            for k, (c, n) in product(range(orders), own):
                values[k] += c * integrals[n + k][0]
                sizes[k] += abs(c) * integrals[n + k][1]
        lost = max(mp.mag(size) - mp.mag(v) if v else mp.prec for v, size in zip(values, sizes, strict=True))
        return [value / math.factorial(k) for k, value in enumerate(values)], lost

    def transform(s: Any, step: Any, number: int, bits: int, orders: int) -> list[list[Any]]:
        rows = []
        fastest, farthest = max(abs(rate) for rate, _ in terms_in(rough)), ends_in(rough)[-1][0]
        for point in (s + k * step for k in range(number)):
            needed, lost = bits + _size((fastest + abs(point)) * farthest), 0
            while True:
                mp = widened(needed + lost)
                work.spend(100 * len(terms) * orders, mp.prec)
                row, lost = row_at(mp.convert(point), orders)
                if needed + lost + 8 <= mp.prec:
                    break
                lost += lost // 2
            rows.append([s.context.convert(value if point.imag else value.real) for value in row])
        return rows

    return transform


def _powers(z: Any, ends: list[tuple[Any, int]], orders: int) -> list[tuple[Any, Any]]:
    """Return the first integrals of x**n exp(-z x), each with the sum of the sizes of its terms."""
    mp, found = z.context, []
    edges = [side * mp.exp(-z * end) for end, side in ends]
    value = size = mp.zero
    for n in range(orders):
        parts = [edge * end ** (n + (not z)) for edge, (end, _) in zip(edges, ends, strict=True)]
        if z:
            value, size = (sum(parts) + n * value) / z, (sum(map(abs, parts)) + n * size) / abs(z)
        else:
            value, size = -sum(parts) / (n + 1), sum(map(abs, parts))
        found.append((value, size))
    return found


def _size(reach: Any) -> int:
    """Return the bits that an exponential loses to the size of its argument."""
    return max(reach.context.mag(reach), 0) if reach else 0


def _contexts() -> Callable[[int], Context]:
    """Return a source of a few contexts with guard bits. They are kept, since they are the keys of other caches."""
    kept = lru_cache(maxsize=16)(new_context)
    return lambda bits: kept(64 * (1 + (bits + 24) // 64))
