"""Finite-time quantities for phase-type laws, by counting phases. It uses no transform and no root.

Mark the surplus with a Poisson process at the claims' fastest rate beta, so that it starts with Poisson(beta u)
marks. Events come at the rate L = lambda + c beta, where lambda is the waits' fastest rate: each adds a mark, or
moves the wait on. A claim uses up marks, changing phase at each, and ruins the insurer if it outlasts them.
With pi_k the probability of ruin at event k, psi(u, t) is the sum of pi_k P(Poisson(L t) >= k).

Every term is positive. The arithmetic is on integers in units of 2**-bits, so the error is absolute, and a small
value is computed again with more bits.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp

from symruin.laws.phases import PhaseForm
from symruin.numeric.machine import new_context
from symruin.numeric.precision import bits_for
from symruin.numeric.work import Work
from symruin.solvers.cells import Cell, nearby_fraction
from symruin.theory.process import Process
from symruin.value import Value, make_value

_GUARD = 64
# A weighted sum of arrays: integer weights by source, and their common denominator.
Row = tuple[list[tuple[Any, int]], int]


def estimated_cost(process: Process, cells: list[Cell], digits: int) -> float:
    """Return a rough count of the work for these cells, if none is very small."""
    return _Walk(process).cost(cells, bits_for(digits) + 32)


def solve(process: Process, quantity: str, cells: list[Cell], digits: int) -> list[Value]:
    """Return the quantity at each cell, from one table for all of them."""
    walk, target, work = _Walk(process), bits_for(digits), Work()
    values: dict[int, Value] = {}
    bits = target + 32
    while waiting := [place for place in range(len(cells)) if place not in values]:
        batch = [cells[place] for place in waiting]
        work.spend(walk.cost(batch, bits, whole=False), 0)
        mp, lacking = new_context(bits + _GUARD), 0
        for place, number in zip(waiting, walk.numbers(quantity, batch, bits), strict=True):
            # The tails left out and the roundings come to less than 4 * 2**-bits.
            size = number.bit_length() - _GUARD - 3
            if size >= target and number > 0:
                scale = (
                    mp.convert(
                        nearby_fraction(walk.event_rate * walk.mark_rate ** int(quantity == "joint_density"), mp.prec)
                    )
                    if quantity.endswith("density")
                    else mp.one
                )
                values[place] = make_value(
                    mp.ldexp(scale * number, -bits - _GUARD), mp.ldexp(scale, 2 - bits), digits, "walk"
                )
            else:
                lacking = max(lacking, target - size + 4 if size > 2 else bits)
        bits += lacking
    return [values[place] for place in range(len(cells))]


def _poisson_reach(mean: Fraction, bits: int) -> int:
    """Return a count that a Poisson variable reaches with probability below 2**-bits, by Chernoff's bound."""
    if not mean:
        return 1
    if mean > 2**60:
        return 2**61
    log_mean = math.log(mean.numerator) - math.log(mean.denominator)
    count = int(mean) + 2
    step = 1 + math.isqrt(count) // 4
    while count * (math.log(count) - log_mean - 1) + float(mean) < bits * math.log(2):
        count += step
    return count


def _poisson(mean: Fraction, count: int, unit: int) -> np.ndarray:
    mp = new_context(unit + 64)
    rate = mp.convert(mean)
    terms = accumulate(range(1, count), lambda term, k: term * rate / k, initial=mp.exp(-rate))
    return np.array([int(mp.ldexp(term, unit)) for term in terms], dtype=object)


def _row(weights: Mapping[Any, sp.Expr], unit: int) -> Row:
    fractions = {source: nearby_fraction(weight, unit + 16) for source, weight in weights.items() if weight != 0}
    denominator = math.lcm(*(fraction.denominator for fraction in fractions.values()))
    denominator = denominator if denominator.bit_length() <= unit else 1 << (unit + 16)
    return [(source, int(fraction * denominator)) for source, fraction in fractions.items()], denominator


def _combine(row: Row, sources: Mapping[Any, Any]) -> Any:
    weights, denominator = row
    parts = [sources[source] if weight == 1 else sources[source] * weight for source, weight in weights]
    total = sum(parts[1:], parts[0])
    return total if denominator == 1 else total // denominator


class _Walk:
    def __init__(self, process: Process) -> None:
        claims, waits = process.claims._phases, process.waits._phases
        assert claims is not None and waits is not None
        self.claims, self.waits = claims, waits
        self.mark_rate = claims.fastest
        self.gain_rate = process.premium * self.mark_rate
        self.event_rate = waits.fastest + self.gain_rate

    def _extent(self, cells: Sequence[Cell], bits: int) -> tuple[int, int]:
        """Return the numbers of events and of first marks that matter."""
        means = (self.event_rate * max(c["t"] for c in cells), self.mark_rate * max(c["u"] for c in cells))
        events, marks = (_poisson_reach(nearby_fraction(mean, 53), bits + 1) for mean in means)
        return events + 1, marks

    def cost(self, cells: Sequence[Cell], bits: int, whole: bool = True) -> float:
        """Return the work for the table and, if `whole`, for reading the cells from it."""
        events, marks = self._extent(cells, bits)
        # A stage that only passes the claim on costs a copy.
        sums = sum(len(row) for row in self.waits.rows) + 2 * len(self.waits.rows) + len(self.claims.rows) / 8
        sums += sum(len(row) + 1 for i, row in enumerate(self.claims.rows) if row[i] != -self.mark_rate or len(row) > 2)
        table = events * (marks + events / 2) * sums * (1 + bits / 600) / 16 + (2 * events + marks) * (4 + sums)
        reading = events * (len({cell["u"] for cell in cells}) * marks + len(cells)) * (1 + (bits / 200) ** 2) / 16
        depths = {nearby_fraction(self.mark_rate * cell["y"], 53) for cell in cells if "y" in cell}
        tables = max(min(len(depths), len(self.claims.rows)), 1)
        return tables * (table + reading * whole) + sum(_poisson_reach(depth, bits) for depth in depths) * 4 * len(
            self.claims.rows
        )

    def numbers(self, quantity: str, cells: Sequence[Cell], bits: int) -> list[int]:
        """Return each value in units of 2**-(bits + guard), times the rate of events or marks for each density."""
        unit, density = bits + _GUARD, quantity.endswith("density")
        events, marks = self._extent(cells, bits)
        claim_rows = self._rows(self.claims, self.mark_rate, self.mark_rate, {}, unit)
        penalties = {y: self._penalty(claim_rows, y, density, unit) for y in {cell.get("y") for cell in cells}}
        # A table is linear in the penalty. Make one for each penalty or for each phase, whichever are fewer.
        basis, phases = np.array(list(penalties.values())), len(claim_rows)
        if len(penalties) <= phases:
            penalties = dict(zip(penalties, np.identity(len(basis), dtype=object) << unit, strict=True))
        else:
            basis = np.identity(phases, dtype=object) << unit
        tables = np.array([self._table(claim_rows, penalty, events, marks, unit) for penalty in basis])
        by_start, by_time = {}, {}
        for u in {cell["u"] for cell in cells}:
            by_start[u] = tables.dot(_poisson(nearby_fraction(self.mark_rate * u, unit + 64), marks, unit)) >> unit
        for t in {cell["t"] for cell in cells}:
            # Entry k belongs to ruin at event k + 1.
            counts = _poisson(nearby_fraction(self.event_rate * t, unit + 64), events, unit)
            by_time[t] = counts if density else (1 << unit) - np.cumsum(counts)
        parts = {(u, t): by_start[u].dot(by_time[t]) >> unit for u, t in {(cell["u"], cell["t"]) for cell in cells}}
        numbers = [int(parts[cell["u"], cell["t"]].dot(penalties[cell.get("y")])) >> unit for cell in cells]
        return [(1 << unit) - number for number in numbers] if quantity == "survival_probability" else numbers

    def _penalty(self, rows: list[Row], y: sp.Expr | None, density: bool, unit: int) -> np.ndarray:
        """Return, for a claim that crosses 0 in each phase, the distribution or the density of the deficit at y."""
        if y is None:
            return np.array([1 << unit] * len(rows), dtype=object)
        mean = nearby_fraction(self.mark_rate * y, unit + 64)
        total, ended = np.zeros(len(rows), dtype=object), np.zeros(len(rows), dtype=object)
        for weight in _poisson(mean, _poisson_reach(mean, unit), unit):
            # The chance that the claim has ended within this many marks, and within one more.
            later = np.array(
                [_combine(row, {**dict(enumerate(ended)), "end": 1 << unit}) for row in rows], dtype=object
            )
            total, ended = total + weight * (later - ended if density else ended), later
        return total >> unit

    def _rows(
        self, form: PhaseForm, fastest: sp.Expr, rate: sp.Expr, other: Mapping[Any, sp.Expr], unit: int
    ) -> list[Row]:
        """Return the probabilities of each phase's moves at one event. `other` has the moves that are not the law's."""
        return [
            _row(
                {j: (q + fastest * int(i == j)) / rate for j, q in row.items()}
                | {"end": leaving / rate}
                | {(name, i): q / rate for name, q in other.items()},
                unit,
            )
            for i, (row, leaving) in enumerate(zip(form.rows, form.exits, strict=True))
        ]

    def _table(self, claim_rows: list[Row], penalty: np.ndarray, events: int, marks: int, unit: int) -> np.ndarray:
        """Return the mean penalty of a ruin at event k + 1 from j marks, at [k, j].

        Waiting at (k, j), with k events to come before the one that ruins, leads to (k - 1, j + 1), (k - 1, j) or
        a claim at (k, j); a claim at (k, j) leads to a claim at (k, j - 1) or a wait at (k - 1, j - 1). So all the
        states with one value of 2k + j can be computed at once, as arrays indexed by k.
        """
        wait_rows = self._rows(self.waits, self.waits.fastest, self.event_rate, {"gain": self.gain_rate}, unit)
        claim_start, wait_start = (_row(dict(enumerate(form.initial)), unit) for form in (self.claims, self.waits))

        def zeros(count: int) -> np.ndarray:
            return np.zeros((count, events + 1), dtype=object)

        # Column k + 1 holds the state k. The lists hold the last fronts, newest first.
        claim, table = zeros(len(claim_rows)), np.zeros((events, marks), dtype=object)
        waiting, fresh = [zeros(len(wait_rows)) for _ in range(2)], [zeros(1)[0] for _ in range(3)]
        for front in range(2 * events + marks - 2):
            low, high = max(front - marks - events + 2, 0), min(front // 2, events - 1)
            here, before = slice(low + 1, high + 2), slice(low, high + 1)
            sources: dict[Any, np.ndarray] = {i: row[here] for i, row in enumerate(claim)} | {"end": fresh[2][before]}
            claim[:, here] = [_combine(row, sources) for row in claim_rows]
            if front == 0:
                claim[:, 1] = penalty
            sources = {i: row[before] for i, row in enumerate(waiting[1])}
            sources |= {("gain", i): row[before] for i, row in enumerate(waiting[0])}
            sources["end"] = _combine(claim_start, {i: row[here] for i, row in enumerate(claim)})
            waiting[1][:, here] = [_combine(row, sources) for row in wait_rows]
            waiting.reverse()
            fresh.insert(0, fresh.pop())
            fresh[0][here] = _combine(wait_start, {i: row[here] for i, row in enumerate(waiting[0])})
            kept = np.arange(max(low, (front - marks) // 2 + 1), high + 1)
            table[kept, front - 2 * kept] = fresh[0][kept + 1]
        return table
