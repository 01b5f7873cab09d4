"""Quantities in time, and the number of claims, by inverting the sum over the roots.

A time with a density is a Fourier series on a Bromwich line. A count of claims, or a time on a lattice, is Cauchy's
integral, which is that series cut after one period: it has no truncation, so a step function comes out exactly.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError, UnsupportedError
from symruin.kinds import Context, Number
from symruin.laws import Constant, Law
from symruin.laws.inspection.scout import Scout, height_in_time
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.bridge import approximate
from symruin.numeric.bromwich import Rule
from symruin.numeric.kinked_series import extrapolated, windowed
from symruin.numeric.runtime.machine import Machine, new_context
from symruin.numeric.runtime.precision import PRECISION_STEP, bits_for, digits_in
from symruin.parsing.exact import sign
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.waits.lattice import check_no_jump, kink_step, lattice_step, most_gain
from symruin.solvers.waits.lines import Line
from symruin.solvers.waits.ripples import height_in_claims
from symruin.solvers.waits.saddle import Edge, Saddle
from symruin.solvers.waits.terms import Terms
from symruin.value import Value, exact_value, make_value

# Budgets: the steps of a lattice, the nodes of a series, and those of one that meets a kink.
_MOST_STEPS, _MOST_NODES, _MOST_NODES_AT_KINKS = 2**15, 50_000, 2_500
# After so many nodes, a series is given up if the rest would leave it so many nats short.
_TRIAL, _DOUBT = 300, 6
# Kinks on a lattice are summed by periods up to so many steps, or until so many waits have smoothed them.
_MOST_KINKS, _MILD = 160, 12
_SHORTEST = 6  # the nodes of a period; with fewer, the sums are slow to become smooth. Found by trial.
# From this count on, Cauchy's sum over the claims is accelerated like the series in time.
_ACCELERATED = 512
# Lines are multiples of this, so that cells share them.
_SHARED = 8
_FAR = 16  # times the horizon

Node = Callable[[int], Any]


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the quantity at each cell."""
    inverter = cache(lambda process, at_once=False: _Inverter(process, quantity, digits, at_once))
    first, ordinary = process.first_law, replace(process, first_wait=None)
    atoms, step = first.atom_list() or (), lattice_step(ordinary)

    def value(cell: Cell) -> Value:
        if (known := _without_computing(process, quantity, cell)) is not None:
            return exact_value(known, digits)
        if "t" not in cell or first == process.waits:
            return inverter(process).value(cell)
        if len(atoms) != 1:
            return inverter(_shortened(process, cell["t"])).value(cell)
        if _is_too_short(process.waits, cell["t"] - atoms[0][0]):  # just one claim has come
            return inverter(replace(ordinary, waits=first)).value({**cell, "t": atoms[0][0]})
        # A constant first wait only adds premiums. Cut to one step of the waits, or to nothing, it adds no jump.
        delay = atoms[0][0] - (step or 0)
        later = {**cell, "u": cell["u"] + process.premium * delay, "t": cell["t"] - delay}
        if step is None:
            return inverter(process, True).value(later)
        return inverter(replace(process, first_wait=Constant(step))).value(later)

    return [value(cell) for cell in cells]


def _is_too_short(wait: Law, time: sp.Expr) -> bool:
    return sign(time) == 0 or bool(wait.break_points() and wait.cdf(time) == 0)


def _shortened(process: Process, t: sp.Expr) -> Process:
    """Return a process that is the same up to t. Waits far longer than t would put the roots too close to the poles."""
    step = kink_step(process)
    if step is None or step < _FAR * t or not _is_too_short(process.waits, t):
        return process
    return replace(process, waits=Constant(step / sp.floor(step / (2 * t))))


def _without_computing(process: Process, quantity: Quantity, cell: Cell) -> int | None:
    """Return the 0 or 1 of a time before any claim can come, or after one that is sure to ruin."""
    first, t = process.first_law, cell.get("t")
    if t is None or not first.break_points() or (quantity.density and t in first.break_points()):
        return None
    if (come := first.cdf(t)) == 0:
        return int(bool(quantity.complement))
    if come == 1 and process.premium == cell["u"] == 0 and (quantity.complement or quantity.density):
        return 0
    return None


class _Inverter:
    """The cells of one process. With `at_once`, its first claim comes at time 0."""

    def __init__(self, process: Process, quantity: Quantity, digits: int, at_once: bool) -> None:
        self.terms, self.counts = Terms(process, quantity, at_once=at_once), "n" in quantity.names
        process = replace(process, first_wait=None) if at_once else process
        self.process, self.quantity, self.digits, self.bits = process, quantity, digits, bits_for(digits)
        self.step = sp.S.One if self.counts else lattice_step(process)
        self.cumulative = not (self.counts or quantity.density)
        waits = {process.waits, process.first_law}
        self.kinked = self.step is None and any(law.break_points() for law in waits)
        # The time is then a multiple of the count, and has only its ripples.
        self.like_count = self.counts or all([*(law.atom_list() or ())] == [(self.step, 1)] for law in waits)
        self.saddle = cache(lambda prec: Saddle(self.terms, new_context(prec)))
        self.line = lru_cache(maxsize=32)(partial(Line, self.terms, self._meaning))
        self._scout = cache(lambda law, shift: Scout(law, self.terms.work, shift))

    def _meaning(self, place: Number) -> tuple[Any, Any]:
        """Return the delta and the z that a point of a line stands for."""
        mp = place.context
        if self.counts:
            return mp.zero, mp.exp(-place)
        return place if self.step is None else place / approximate(self.step, mp), 1

    def finish(self, machine: Machine, total: Any, place: Number) -> Any:
        """Return the quantity's own transform."""
        total = machine.ball(1) - total if self.quantity.complement else total
        if not self.cumulative:
            return total
        return total / machine.ball(place if self.step is None else -machine.mp.expm1(-place))

    def value(self, cell: Cell) -> Value:
        process = self.process
        if self.kinked:
            check_no_jump(process, cell["t"], self.quantity.density)
        self.terms.work.restart()
        at = cell["n"] if self.counts else cell["t"] if self.step is None else sp.floor(cell["t"] / self.step)
        if self.step is not None and not self.like_count and at >= _MOST_STEPS:
            raise UnsupportedError(
                f"the waits lie on a lattice of step {self.step}, and t may span at most {_MOST_STEPS:,} such steps: "
                "round the waits, or use simulate"
            )
        sizes = (nearby_fraction(value, 53) for value in (at, cell["u"] / process.claims.mean))
        spare = PRECISION_STEP * (max(max(f.numerator // f.denominator, 1).bit_length() for f in sizes) // 16 + 1)
        point = {name: nearby_fraction(value, 4 * (self.bits + spare)) for name, value in {**cell, "t": at}.items()}
        return _Value(self, point, spare, self._period(at, point["t"]) if self.kinked else Fraction(0)).settled()

    def _period(self, t: sp.Expr, rounded: Fraction) -> Fraction:
        """Return the spacing of the kinks, or 0 if those near t are so mild, or so far, that a window serves."""
        step, waits = kink_step(self.process), self.process.waits
        if step is not None and 2 * t <= step:
            return Fraction(0)
        is_sharp = waits.has_atoms() or t < _MILD * max(waits.break_points(), default=0)
        if (is_sharp or t in self.process.first_law.break_points()) and step is not None and t < _MOST_KINKS * step:
            return rounded / nearby_fraction(t / step, 8 * self.bits)
        if waits.has_atoms():
            raise UnsupportedError(
                f"these waits have atoms, so t may span at most {_MOST_KINKS} steps of a lattice that holds them: "
                "use simulate"
            )
        return Fraction(0)

    def edge(self, saddle: Saddle, point: dict[str, Fraction]) -> Edge:
        """Return the saddle point of a cell, or 0 where the line of inversion cannot use it."""
        mp, complement = saddle.mp, self.quantity.complement
        u, at, zero = mp.convert(point["u"]), mp.convert(point["t"]), Edge(mp.zero, mp.zero)
        if self.counts:
            place, floor = saddle.in_claims(u, at)
        elif complement and not self.process.certain_ruin:
            return zero
        else:
            unit = 1 if self.step is None else approximate(self.step, mp)
            place, floor = saddle.in_time(u, at * unit)
            place *= unit
        # Only what dies out has no pole at 0, and only what starts from 0 gains by a line further right.
        if place >= 0:
            return zero if complement else Edge(place, mp.zero)
        return Edge(place, floor) if not self.cumulative or (complement and floor < 0) else zero

    def height(self, saddle: Saddle, edge: Edge, u: Number, t: Number, nats: float) -> Any:
        """Return the frequency that the plain sum must pass, because of nearly constant claims or waits."""
        process, c = self.process, saddle.premium
        if self.like_count:
            return height_in_claims(self.terms, edge.floor, u, t, saddle.mean, nats)
        w = max(edge.place + c * edge.floor, saddle.lowest + 1 / t) if edge.place else 0
        claims = self._scout(
            process.claims, max(-edge.floor, saddle.claims.edge + 1 / (u + c * t)) if edge.floor else 0
        )
        # The kinks of a first wait do not recur, and the window notices them.
        laws = [] if process.first_law.break_points() else [process.first_law]
        # The transform of an atom never falls, and has only the ripples that the periods take in.
        laws += [] if process.waits.has_atoms() else [process.waits]
        return max((height_in_time(claims, self._scout(law, w), c, u, t, nats) for law in set(laws)), default=0)


class _Value:
    """One cell. `point["t"]` is its time, its count, or its place on the lattice. Kinks may have a `period`."""

    def __init__(self, owner: _Inverter, point: dict[str, Fraction], spare: int, period: Fraction) -> None:
        self.owner, self.point, self.spare, self.period = owner, point, spare, period
        self.saddle = owner.saddle(64 + spare)
        self.mp, self.at, self.edge = self.saddle.mp, point["t"], owner.edge(self.saddle, point)

    def _nodes(self, offset: int, length: Fraction, prec: int, allowed: Callable[[Any], Any]) -> Node:
        line = self.owner.line(offset, length, int(2 * length / self.period) if self.period else 0)
        prec = PRECISION_STEP * (prec // PRECISION_STEP + 1)
        return cache(lambda k: line.at(k, self.point, self.edge.floor, prec, self.owner.finish, allowed))

    def _real(self, offset: int, length: Fraction) -> Any:
        """Return the transform on the real axis, roughly."""
        return abs(self.mp.convert(self._nodes(offset, length, 32 + self.spare, lambda value: abs(value) / 64)(0)))

    def settled(self) -> Value:
        """Return the value. Its size is guessed, and the guess is lowered until the error is small beside it."""
        mp, bits, at, owner = self.mp, self.owner.bits, self.mp.convert(self.at), self.owner
        # A rule repeats after twice its `length`.
        rule, length = self._fourier, self.at
        if owner.step is not None and not (owner.like_count and self.at >= _ACCELERATED):
            rule, length = self._cauchy, Fraction(1 << max(int(self.at).bit_length() - 1, 3))
        elif self.period:
            rule, length = self._by_periods, max(self.at // self.period + 1, _SHORTEST) * self.period / 2
        while True:
            near = int(mp.ceil(self.edge.place * mp.convert(length) + 1)) or 1
            # At an x that aliases to the cell's, the function is at most about this times exp(near (x - at)/length).
            ceiling = self._real(near, length) * mp.exp(near * at / mp.convert(length))
            guess = ceiling / at / 100
            while guess > mp.ldexp(ceiling, -MAX_EXTRA_BITS // 8):
                tolerance = mp.ldexp(guess, -bits - 2)
                total, error = rule(length, near, ceiling, tolerance)
                if total is None:
                    break
                if error <= mp.ldexp(total, -bits):
                    return make_value(total, error, owner.digits, "inversion")
                guess = mp.convert(abs(total) / 4) if abs(total) > 4 * error else min(tolerance, guess**2 / ceiling)
            else:
                raise PrecisionError("the inversion did not settle: the value may be zero, or too small to reach")
            rule, length = self._cauchy, Fraction(1 << int(self.at).bit_length() - 1)

    def _prepared(
        self, length: Fraction, near: int, alias: Any, tolerance: Any, gain: Any
    ) -> tuple[int, Any, Context, Node]:
        """Return a line, its error from aliasing and rounding, a context, and its nodes.

        `gain` is the most by which the rule magnifies an error that all nodes have.
        """
        mp, at = self.mp, self.mp.convert(self.at)
        offset = _SHARED * int(mp.ceil((near + mp.log(4 * alias / tolerance) / 2) / _SHARED)) or _SHARED
        allowed = tolerance * mp.exp(-offset * at / mp.convert(length)) / (8 * gain)
        prec = max(int(mp.mag(self._real(offset, length) / allowed)), 48) + self.spare // 2
        error = alias * mp.exp(2 * (near - offset)) + tolerance / 4
        return offset, error, new_context(prec + 32), self._nodes(offset, length, prec, lambda _: allowed)

    def _require(self, nodes: int, mp: Context) -> None:
        self.owner.terms.work.require(200 * nodes * self.owner.process.left_count, mp.prec)

    def _depth_and_height(self, ceiling: Any, tolerance: Any) -> tuple[float, Any]:
        """Return the nats by which the terms must fall, and the frequency that the plain sum must pass."""
        u, t = self.mp.convert(self.point["u"]), self.mp.convert(self.at)
        nats = float(self.mp.log(ceiling / t / tolerance))
        return nats, self.owner.height(self.saddle, self.edge, u, t, nats)

    def _cauchy(self, length: Fraction, near: int, ceiling: Any, tolerance: Any) -> tuple[Any, Any]:
        """Return the sum over one whole period, and its error."""
        offset, error, mp, node = self._prepared(length, near, 2 * ceiling, tolerance, 1)
        half, at = int(length), int(self.at)
        self._require(half, mp)
        terms = [(mp.expjpi(mp.mpf(k * at % (2 * half)) / half) * node(k)).real for k in range(half + 1)]
        total = mp.fsum(terms) - (terms[0] + terms[-1]) / 2
        return total * mp.exp(mp.mpf(offset * at) / half) / half, error

    def _fourier(self, length: Fraction, near: int, ceiling: Any, tolerance: Any) -> tuple[Any, Any]:
        """Return the accelerated series and its error, or None if a count's series is no shorter than its period."""
        owner, t = self.owner, self.mp.convert(self.at)
        nats, height = self._depth_and_height(ceiling, tolerance)
        # A function is at most its transform times the fastest rate at which it changes.
        alias = ceiling * ((1000 + abs(near)) / t + height)
        offset, error, mp, node = self._prepared(length, near, alias, tolerance, _MOST_NODES / t)
        plain = max(int(0.15 * nats + 0.3 * (offset - near) + 8), int(t * height / math.pi) + 4)
        count = int(0.57 * (nats + offset - near)) + 6
        x, values, reached = mp.convert(self.at), list[Any](), 0
        while plain + count <= (_MOST_NODES_AT_KINKS if owner.kinked else _MOST_NODES):
            if owner.step is not None and plain + count > self.at // 2:
                return None, None
            self._require(plain + count - len(values), mp)
            values += [mp.convert(node(k).real) for k in range(len(values), plain + count)]
            if owner.kinked:
                terms = [(-1) ** k * value * mp.exp(offset) / (x if k else 2 * x) for k, value in enumerate(values)]
                total, *rivals = (windowed(mp, terms[: len(terms) * n // 12], nats + offset - near) for n in (12, 9, 8))
            else:
                lengths = ((plain, count), (plain, count - 4), (plain + 3, count - 7))
                total, *rivals = (Rule(x, offset / x, *each, mp.prec).real_sum(values) for each in lengths)
            truncation = max(abs(total - rival) for rival in rivals)
            if truncation < (allowed := max(tolerance, mp.ldexp(abs(total), -owner.bits - 2))):
                return total, truncation + error
            reached = digits_in(mp.mag(total) - mp.mag(truncation))
            if owner.kinked and len(values) > _TRIAL:
                missing = float(mp.log(truncation / allowed))
                sizes = (offset, nats + offset - near, len(values) * 2 / 3, _MOST_NODES_AT_KINKS * 2 / 3)
                if most_gain(owner.process, float(t), owner.quantity.density, *sizes) < missing - _DOUBT:
                    break
            plain, count = plain + max(plain // 2, count // 2), count + count // 8
        near_kink = "t is too close to a kink of the waits' law. Try fewer digits"
        cause = near_kink if owner.kinked else "the waits are nearly constant"
        raise PrecisionError(f"the inversion converges too slowly here: {cause}", reached)

    def _by_periods(self, length: Fraction, near: int, ceiling: Any, tolerance: Any) -> tuple[Any, Any]:
        """The delays in the transform repeat after `size` nodes, so the sums of that many vary smoothly."""
        owner, t, size = self.owner, self.mp.convert(self.at), int(2 * length / self.period)
        most, turn = owner.bits + 8, self.at / self.period % 1
        _, height = self._depth_and_height(ceiling, tolerance)
        least, cause = max(int(height * self.mp.convert(self.period) / 5), 8), "a wait is nearly constant"
        # Sums too short to tell t from the nearest kink agree on a value that leaves out its corner.
        gap, rate = min(turn, 1 - turn), 16 + abs(self.edge.place) * self.mp.convert(self.period)
        if least < most - 1:
            cause = "t is too close to a kink"
            if self.mp.ldexp(rate * self.mp.convert(gap), owner.bits) > 1:
                least = max(least, int(1 / (16 * gap)))
        if least >= most - 1:
            raise PrecisionError(f"the inversion converges too slowly here: {cause}")
        alias = ceiling * ((1000 * size + abs(near)) / t + height)
        offset, error, mp, node = self._prepared(length, near, alias, tolerance, self.mp.ldexp(size, 2 * most) / t)
        factor = mp.exp(offset * mp.convert(self.at / length)) / mp.convert(length)
        ratio = mp.expjpi(mp.convert(2 * turn))
        total, sums, reached = -factor * node(0) / 2, [], 0
        for block in range(most):
            self._require(size * max(most // 4 - block, 1), mp)
            places = range(block * size, (block + 1) * size)
            total += factor * mp.fsum(mp.expjpi(mp.convert(k * self.at / length % 2)) * node(k) for k in places)
            sums.append(total if turn else total.real)
            if block > least:
                best, *rivals = (extrapolated(mp, sums[: len(sums) * n // 12], ratio).real for n in (12, 11, 10))
                truncation = max(abs(best - rival) for rival in rivals)
                if truncation < max(tolerance, mp.ldexp(abs(best), -owner.bits - 2)):
                    return best, truncation + error
                reached = max(reached, digits_in(mp.mag(best) - mp.mag(truncation)))
        raise PrecisionError("the inversion converges too slowly here: t is too close to a kink", reached)
