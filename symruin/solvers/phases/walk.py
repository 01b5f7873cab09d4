"""Finite-time quantities for phase-type laws, by running the chain of phases in integers.

Everything is a probability in units of 2**-(bits + guard), rounded down, so the error is absolute, and a small
value is computed again with more bits. For rational input the error is a proved bound: see `docs/proofs.md`.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise, repeat
from typing import Any

import numpy as np
import sympy as sp

from symruin.errors import UnsupportedError
from symruin.numeric.objects import context
from symruin.numeric.poisson import poisson_integers, poisson_reach
from symruin.numeric.products import integer_product
from symruin.numeric.runtime.precision import bits_for
from symruin.numeric.runtime.work import Work
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.phases.chain import Chain, Row, chain_of, read_out
from symruin.value import Value, make_value

_SPARE = 20  # bits, so that a value above about 2**-16 needs only one run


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
        mp, lacking = context(walk.unit + 8), 0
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
        events, marks, bits, sums = self.events, self.marks, self.unit, self.chain.sums
        phases, depths = len(self.chain.claim_moves), len(self.depths[0])
        table = events * (marks + events / 2) * sums * (1 + bits / 600) / 24 + (2 * events + marks) * (4 + sums)
        reading = events * (len(self.starts[0]) * marks + len(self.starts[1])) * (1 + (bits / 200) ** 2) / 24
        tables, penalty = min(depths, phases), self.beyond * 4 * phases
        return tables * table + penalty, tables * reading + penalty * depths

    def _poisson(self, mean: sp.Expr, count: int) -> np.ndarray:
        return poisson_integers(nearby_fraction(mean, self.unit + 64), count, self.unit)

    def numbers(self, quantity: Quantity) -> list[int]:
        """Return each value in units of 2**-unit, times the rate of events or marks for each density."""
        chain, unit, density = self.chain, self.unit, quantity.density
        (us, by_u), (ts, by_t), (ys, by_y) = self.starts, self.times, self.depths
        first_marks = np.array([self._poisson(chain.mark_rate * u, self.marks) for u in us])
        # Entry k belongs to ruin at event k + 1.
        counts = np.array([self._poisson(chain.event_rate * t, self.events) for t in ts])
        counts = counts if density else counts.sum(axis=1, keepdims=True) - np.cumsum(counts, axis=1)

        def factors(penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            table = chain.table(partial(_row, unit), penalty, self.events, self.marks)
            return integer_product(first_marks, table.T) >> unit, counts

        total = read_out(np.array([self._penalty(y, density) for y in ys]), factors, (by_u, by_t, by_y), unit)
        return list((1 << unit) - total if quantity.complement else total)

    def _penalty(self, y: sp.Expr | None, density: bool) -> Any:
        """Return, for a claim that crosses 0 in each phase, the distribution or the density of the deficit at y."""
        chain, one = self.chain, 1 << self.unit
        if y is None:
            return np.full(len(chain.claim_moves), one, dtype=object)
        weights = self._poisson(chain.mark_rate * y, self._reach(chain.mark_rate * y))
        # The chances that the claim has ended within so many marks, and within one more.
        steps = zip(weights, pairwise(chain.endings(partial(_row, self.unit), object, repeat(one))), strict=False)
        return sum(weight * (later - ended if density else ended) for weight, (ended, later) in steps) >> self.unit
