"""Finite-time quantities for phase-type laws, by running the chain of phases in integers.

Everything is a probability in units of 2**-(bits + guard), rounded down, so the error is absolute, and a small
value is computed again with more bits. For rational input the error is a proved bound: see `docs/proofs.md`.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symruin.errors import UnsupportedError
from symruin.numeric.machine import new_context
from symruin.numeric.poisson import poisson_integers, poisson_reach
from symruin.numeric.precision import bits_for
from symruin.numeric.products import integer_product
from symruin.numeric.work import Work
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.cells import nearby_fraction
from symruin.solvers.chain import Chain, Row, combine
from symruin.value import Value, make_value

_SPARE = 20
chain_of = lru_cache(maxsize=32)(Chain)


def estimated_cost(process: Process, cells: list[Cell], digits: int) -> float:
    """Return a rough count of the work for these cells, if none is very small."""
    return sum(_Walk(chain_of(process), cells, bits_for(digits) + _SPARE).costs())


def prove(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the same as `solve`, marked as proved."""
    chain = chain_of(process)
    weights = [weight for row in (*chain.claim_moves, *chain.wait_moves, *chain.starts) for weight in row.values()]
    arguments = {argument for cell in cells for argument in cell.values()}
    if not all(number.is_Rational for number in (chain.mark_rate, chain.event_rate, *weights, *arguments)):
        raise UnsupportedError("the walk's bound is proved only for rational parameters and arguments")
    return solve(process, quantity, cells, digits, proved=True)


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int, proved: bool = False) -> list[Value]:
    """Return the quantity at each cell, from one table for all of them."""
    chain, target, work = chain_of(process), bits_for(digits), Work()
    rate = chain.scale(quantity)
    values: dict[int, Value] = {}
    bits = target + _SPARE
    while waiting := [place for place in range(len(cells)) if place not in values]:
        walk = _Walk(chain, [cells[place] for place in waiting], bits)
        work.spend(walk.costs()[0], 0)
        mp, lacking = new_context(walk.unit + 8), 0
        scale = mp.ldexp(mp.convert(nearby_fraction(rate, mp.prec)), -walk.unit)
        # Three Poisson tails count twice each, and all the roundings once.
        error = mp.ldexp(scale, walk.unit - bits + 3)
        for place, number in zip(waiting, walk.numbers(quantity), strict=True):
            size = number.bit_length() - (walk.unit - bits) - 4
            if size >= target and number > 0:
                values[place] = make_value(scale * number, error, digits, "walk", proved)
            else:
                lacking = max(lacking, target - size + 4 if size > 2 else bits)
        bits += lacking
    return [values[place] for place in range(len(cells))]


def _row(unit: int, weights: Mapping[Any, sp.Expr]) -> Row:
    """Return weights over one denominator. If that is long, they are rounded down far below the unit."""
    fractions = {source: nearby_fraction(weight, unit + 16) for source, weight in weights.items()}
    denominator = math.lcm(*(fraction.denominator for fraction in fractions.values()))
    denominator = denominator if denominator.bit_length() <= unit else 1 << (unit + 16)
    return [(source, int(fraction * denominator)) for source, fraction in fractions.items()], denominator


def _places(keys: Sequence[Any]) -> tuple[list[Any], np.ndarray]:
    """Return the distinct keys, and the place of each key among them."""
    distinct: dict[Any, int] = {}
    places = [distinct.setdefault(key, len(distinct)) for key in keys]
    return list(distinct), np.array(places)


class _Walk:
    """One run for some cells, in which each Poisson tail that is left out is below 2**-bits."""

    def __init__(self, chain: Chain, cells: Sequence[Cell], bits: int) -> None:
        self.chain, self.bits = chain, bits
        self.starts, self.times, self.depths = (_places([cell.get(name) for cell in cells]) for name in "uty")
        self.events = self._reach(chain.event_rate * max(self.times[0])) + 1
        self.marks = self._reach(chain.mark_rate * max(self.starts[0])) + 2
        self.beyond = max(0 if y is None else self._reach(chain.mark_rate * y) for y in self.depths[0])
        # No value passes through more roundings than this, nor sums more terms.
        steps = 8 * (self.events + self.marks + self.beyond + len(chain.claim_moves))
        self.unit = bits + 2 * steps.bit_length() + len(chain.claim_moves).bit_length()

    def _reach(self, mean: sp.Expr) -> int:
        return poisson_reach(nearby_fraction(mean, 53), self.bits)

    def costs(self) -> tuple[float, float]:
        """Return the work for the tables, and for reading the cells from them."""
        events, marks, bits, sums, phases = (
            self.events,
            self.marks,
            self.unit,
            self.chain.sums,
            len(self.chain.claim_moves),
        )
        table = events * (marks + events / 2) * sums * (1 + bits / 600) / 24 + (2 * events + marks) * (4 + sums)
        reading = events * (len(self.starts[0]) * marks + len(self.starts[1])) * (1 + (bits / 200) ** 2) / 24
        tables = min(len(self.depths[0]), phases)
        return tables * table + self.beyond * 4 * phases, tables * reading + self.beyond * 4 * phases * len(
            self.depths[0]
        )

    def _poisson(self, mean: sp.Expr, count: int) -> np.ndarray:
        return poisson_integers(nearby_fraction(mean, self.unit + 64), count, self.unit)

    def numbers(self, quantity: Quantity) -> list[int]:
        """Return each value in units of 2**-unit, times the rate of events or marks for each density."""
        chain, unit, density = self.chain, self.unit, quantity.density
        (us, by_u), (ts, by_t), (ys, by_y) = self.starts, self.times, self.depths
        # A table is linear in the penalty. Make one for each penalty or for each phase, whichever are fewer.
        basis = np.array([self._penalty(y, density) for y in ys])
        mixing = np.identity(min(basis.shape), dtype=object) << unit
        basis, mixing = (basis, mixing) if len(ys) <= basis.shape[1] else (mixing, basis)
        first_marks = np.array([self._poisson(chain.mark_rate * u, self.marks) for u in us])
        # Entry k belongs to ruin at event k + 1.
        counts = np.array([self._poisson(chain.event_rate * t, self.events) for t in ts])
        counts = counts if density else counts.sum(axis=1, keepdims=True) - np.cumsum(counts, axis=1)
        total = np.zeros(len(by_u), dtype=object)
        for penalty, weights in zip(basis, mixing.T, strict=True):
            by_event = (
                integer_product(first_marks, chain.table(partial(_row, unit), penalty, self.events, self.marks).T)
                >> unit
            )
            if len(us) * len(ts) <= 2 * len(by_u):
                parts = integer_product(by_event, counts.T)[by_u, by_t]
            else:
                parts = np.array([by_event[i].dot(counts[j]) for i, j in zip(by_u, by_t, strict=True)], dtype=object)
            total += (parts >> unit) * weights[by_y] >> unit
        return list((1 << unit) - total if quantity.complement else total)

    def _penalty(self, y: sp.Expr | None, density: bool) -> np.ndarray:
        """Return, for a claim that crosses 0 in each phase, the distribution or the density of the deficit at y."""
        one, rows = 1 << self.unit, [_row(self.unit, moves) for moves in self.chain.claim_moves]
        if y is None:
            return np.array([one] * len(rows), dtype=object)
        total, ended = np.zeros(len(rows), dtype=object), np.zeros(len(rows), dtype=object)
        for weight in self._poisson(self.chain.mark_rate * y, self._reach(self.chain.mark_rate * y)):
            # The chance that the claim has ended within this many marks, and within one more.
            sources: dict[Any, Any] = dict([*enumerate(ended), ("end", one)])
            later = np.array([combine(row, sources) for row in rows], dtype=object)
            total, ended = total + weight * (later - ended if density else ended), later
        return total >> self.unit
