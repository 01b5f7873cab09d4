"""Ruin in finite time for thousands of atoms, to about 6 digits, by Seal's formula on a grid.

Each atom is shared among four nodes so that three moments stay, and one is itself a node. Every term of the
formula is then a coefficient of a power of one generating function, which is a mean over a circle. The radius tilts
the claims to Chernoff's bound, so a tiny value keeps its digits. The error is estimated from three grids, and from the
mass that was moved near the two places where the value has kinks: u and u + c t.
"""

import math
from functools import cached_property

import numpy as np

from symruin.errors import PrecisionError
from symruin.numeric.convolution import smooth_size
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.atoms.doubles import Doubles, OnGrid, last_true, out_of_reach
from symruin.value import Value

_FEWEST, _MOST = 2**9, 2**20  # nodes up to u + c t
_MOST_PRODUCTS = 6e9
_MOST_DIGITS = 8
# The circle has twice as many points as the grid, and is damped by so many nats along it.
_DAMPING = 12
_NOISE = 3e-10
_SAFETY = 3  # against exact values, the plain estimate was too low by up to 1.8
_NEGLIGIBLE = 36  # nats
_BLOCK = 2048


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability of ruin or of survival at each cell."""
    model = Doubles(process)
    # A grid that overflows gives no digit.
    with np.errstate(under="ignore", over="ignore", invalid="ignore"):
        horizons = (Horizon(model, model.money(cell["u"]), model.time(cell["t"])) for cell in cells)
        return [horizon.refined(digits, bool(quantity.complement)).value(digits) for horizon in horizons]


def _power_sums(weights: np.ndarray, logs: np.ndarray, count: int) -> np.ndarray:
    """Return the real part of the sum of exp(weights + j logs), for each j below `count`.

    A table of powers times a table of strides gives all j at once. Each term stops when it is negligible.
    """
    fall = np.maximum(logs[0].real - logs.real, 1e-300)
    lives = np.clip((weights.real - weights[0].real + _NEGLIGIBLE + math.log(len(logs))) / fall + 1, 0, count)
    order, sums = np.argsort(-lives)[: np.count_nonzero(lives >= 1)], np.zeros(count)
    start, size = 0, _BLOCK // 16
    while len(block := order[start : start + size]):
        life = int(lives[block[0]])
        width = math.isqrt(life) + 1
        powers, strides = np.empty((width, len(block)), complex), np.empty((-(-life // width), len(block)), complex)
        for table, first, ratio in ((powers, 1, logs[block]), (strides, np.exp(weights[block]), width * logs[block])):
            table[0], factor = first, np.exp(ratio)
            for row in range(1, len(table)):
                np.multiply(table[row - 1], factor, out=table[row])
        sums[:life] += (strides.view(float) @ powers.conj().view(float).T).ravel()[:life]
        start, size = start + size, min(2 * size, _BLOCK)
    return sums


class _Circle:
    """Points z = exp(logs) on half a circle, with the logarithm of each one's share in a mean."""

    def __init__(self, count: int, radius: float) -> None:
        self.size, self.radius = 2 * smooth_size(count + 8), radius
        self.logs = radius - 2j * np.pi / self.size * np.arange(self.size // 2 + 1)
        self.shares = np.full(len(self.logs), math.log(2 / self.size))
        self.shares[[0, -1]] -= math.log(2)

    def at(self, masses: np.ndarray) -> np.ndarray:
        masses = masses[: min(self.size, np.flatnonzero(masses).max(initial=0) + 1)]
        return np.fft.rfft(masses * np.exp(self.radius * np.arange(len(masses))), self.size)


class Horizon:
    """One u and one t, in mean claims and mean waits."""

    def __init__(self, model: Doubles, u: float, t: float) -> None:
        t = min(t, model.settled(u, _NEGLIGIBLE))
        self.model, self.u, self.t, self.top = model, u, t, u + model.premium * t
        # A larger claim is ruin at any time.
        count = np.searchsorted(model.amounts, self.top, "right")
        self.amounts, self.chances = model.amounts[:count], model.chances[:count]
        self.fatal = float(model.chances[count:].sum())

    @cached_property
    def pinned(self) -> int:
        """The atom that is a node: one at u, which puts a kink there, or else the heaviest."""
        return int(np.argmax(self.chances + (np.abs(self.amounts - self.u) < 1e-9 * self.u)))

    @cached_property
    def tilt(self) -> float:
        """The r at which the largest of Chernoff's bounds over the times is least."""
        amounts, chances, c = self.amounts, self.chances, self.model.premium

        def falls(r: float) -> bool:
            rises = np.expm1(r * amounts)
            return bool(chances @ rises - self.fatal < c * r or self.t * (chances * amounts) @ (rises + 1) < self.top)

        return min(last_true(falls), 500 / amounts[-1])

    def refined(self, digits: int, survival: bool) -> OnGrid:
        """Return the value from a grid that is fine enough, or say how many digits the finest would give."""
        if not len(self.amounts):
            number = 1.0 if survival else -math.expm1(-self.t)
            found = OnGrid(number, 0, 1e-14 * number * (1 + self.t * survival), -self.t * survival)
            if found.digits() < digits:
                raise out_of_reach(found.digits())
            return found
        # A frequency dies out within some 40 claims, unless the amounts are near a lattice.
        lasting = min(self.top - self.u, 40 * self.model.premium / (1.001 - self.chances.max())) / self.top
        most = min(_MOST, math.sqrt(_MOST_PRODUCTS / (lasting + 1e-9)))
        nodes = max(_FEWEST, self.top * max(1 / math.sqrt(self.chances @ self.amounts**2 + self.fatal), 2 * self.tilt))
        if 4 * nodes > most:
            raise PrecisionError("u + c t is too many mean claims for a grid")
        runs: list[OnGrid] = []
        while True:
            runs.append(self._on_grid(nodes, survival))
            if len(runs) > 2:
                last = runs[-1]
                old, middle = (run.number * math.exp(run.exponent - last.exponent) for run in runs[-3:-1])
                change = np.maximum(abs(last.number - middle), abs(middle - old) / 4)
                found = last._replace(error=_SAFETY * (last.error + change))
                if found.digits() >= digits:
                    return found
                # The margin makes sure that the digits which a refusal names are given.
                reached = max(found.digits(), min(found.digits(max(most / nodes / 8, 1)), _MOST_DIGITS - 2))
                hopeless = digits > _MOST_DIGITS or found.noise * 10.0**digits > abs(found.number) + found.error
                if 2 * nodes > most or (hopeless and (reached >= 4 or found.error < found.noise)):
                    raise out_of_reach(reached)
            nodes *= 2

    def _masses(self, step: float, pinned: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the masses of the nodes: of the atom that is one, and of those that were moved."""
        places, chances = self.amounts / step, self.chances.copy()
        first = np.maximum(places.astype(int) - 1, 0)
        exact, moved = np.zeros((2, first[-1] + 4))
        if pinned is not None:
            exact[round(places[pinned])], chances[pinned] = chances[pinned], 0
        for i in range(4):
            share = math.prod((places - first - k) / (i - k) for k in range(4) if k != i)
            moved += np.bincount(first + i, chances * share, len(moved))
        return exact, moved

    def _on_grid(self, nodes: float, survival: bool) -> OnGrid:
        """The error that this returns is only that of the kinks."""
        c, t, step, pinned = self.model.premium, self.t, self.top / nodes, self.pinned
        if is_node := self.amounts[pinned] > 4 * step:
            step = self.amounts[pinned] / math.ceil(self.amounts[pinned] / step)
        exact, moved = self._masses(step, pinned if is_node else None)
        u, top, pace = self.u / step, self.top / step, step / c
        first, last = int(u) + 1, int(top)
        # The tails' generating function reads 0/0 at z = 1.
        nats = self.tilt * self.top - _DAMPING
        circle = _Circle(last, (nats if abs(nats) > 0.5 else -0.5) / top)
        own = circle.at(exact) - 1
        rate = own + circle.at(moved)
        growth = t * (self.chances @ np.expm1(self.tilt * self.amounts) - self.fatal - c * self.tilt)
        exponent = max(growth, 0) - self.tilt * self.u
        at_top = -last * circle.logs + circle.shares - exponent
        whole = np.exp(t * rate + at_top)
        beyond = ((whole - np.exp(at_top - t * self.fatal)) / np.expm1(circle.logs)).real.sum()
        starts = (first - u) * pace * rate - first * circle.logs + circle.shares - exponent
        crossings = _power_sums(starts, pace * rate - circle.logs, last - first + 1) if last >= first else np.zeros(0)
        number = beyond + crossings[::-1] @ self._from_zero(exact + moved, len(crossings), top - last, pace)

        # Moving a mass by part of a step past a kink costs up to a quarter of the step, times the change of slope.
        spectrum = (whole - np.exp(t * own + at_top)) * np.expm1(circle.logs) ** 4 / 6
        rough = max(abs((spectrum * np.exp(-k * circle.logs)).real.sum()) for k in range(5))
        near = np.abs(self.amounts / step - u) < 2
        near[pinned] &= not is_node
        noise = _NOISE * (1 + t / 1000 + np.abs(crossings).sum() / min(c, 1))
        plain = -math.expm1(-t * self.fatal), float(self.chances[near].sum()) * min(pace, t) / 4
        found = OnGrid(number, rough * min(pace, 1), noise, exponent)
        if survival or any(plain):
            shift = 0.0 if survival else max(exponent, math.log(max(plain)))
            number, error, noise = (part * math.exp(exponent - shift) for part in found[:3])
            fatal, kink = (part and math.exp(math.log(part) - shift) for part in plain)
            number = 1 - number - fatal if survival else number + fatal
            found = OnGrid(number, error + kink, noise + 1e-13 * (survival + fatal), shift)
        return found

    def _from_zero(self, masses: np.ndarray, count: int, part: float, pace: float) -> np.ndarray:
        """Return the chance of survival from 0 while part + m steps are earned, for each m below `count`."""
        if not count:
            return np.zeros(0)
        circle = _Circle(count, -_DAMPING / (count + 8))
        rate, gap = circle.at(masses[:count]) - 1, -np.expm1(circle.logs)
        weights = np.log((1 - gap) / gap**2 + part / gap + 1e-300) + part * pace * rate + circle.shares
        earned = np.arange(count) + part
        # The mean surplus wraps round from `size` steps further on, where it is larger by so much. Beside a short
        # time that would be a large error.
        wrapped = circle.size * np.exp(circle.radius * circle.size + earned * pace * (masses[:count].sum() - 1))
        chances = (_power_sums(weights, pace * rate - circle.logs, count) - wrapped) / np.maximum(earned, 1)
        chances[0] = math.exp(part * pace * (masses[0] - 1))
        return chances
