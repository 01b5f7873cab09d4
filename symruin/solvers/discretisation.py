"""The discrete approximation of Dickson and Waters to the classical model, in double precision."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import sympy as sp

from symruin.errors import ModelError
from symruin.numeric.bridge import compile_formula
from symruin.process import Process
from symruin.quantities import Cell
from symruin.solvers.arguments import nearby_fraction

# Budgets of time and of memory, past which the scale is refused.
_MOST_WORK = 2 * 10**9
_MOST_STATES = 200_000


def dickson_waters(process: Process, cells: list[Cell], scale: Fraction) -> list[float]:
    """Return psi(u, t), or W(u, y, t) for a cell with a finite y.

    Money is counted in units of 1/scale, and time in periods that earn one unit; u and t are rounded down to whole
    numbers of those. Ruin is a surplus of 0 or less at the end of a period, and a deficit counts if it is below y.
    """

    def units(value: sp.Expr) -> Fraction:
        return nearby_fraction(value, 100) * scale

    starts = [math.floor(units(cell["u"])) for cell in cells]
    periods = [math.floor(units(process.premium * cell["t"])) for cell in cells]
    depths = [None if cell["y"] == sp.oo else math.ceil(units(cell["y"])) for cell in cells]
    states = max(starts) + max(periods) + 2
    size = states + max(depth or 0 for depth in depths) + 1
    if size > _MOST_STATES or len(set(starts)) * states * max(periods) > _MOST_WORK:
        raise ModelError("scale is too fine for this u, y and t: lower it")
    mass = _period_claims(process, scale, size)
    at_least = np.maximum(1 - np.concatenate([[0], np.cumsum(mass)]), 0)

    results: dict[tuple[int, int, int | None], float] = {}
    for start in set(starts):
        wanted = [(n, depth) for first, n, depth in zip(starts, periods, depths, strict=True) if first == start]
        kinds = list({depth for _, depth in wanted})
        # From the surplus s, ruin needs claims of at least s + 1.
        risks = np.array(
            [at_least[1 : states + 1] - (0 if d is None else at_least[1 + d : states + 1 + d]) for d in kinds]
        )
        totals = np.cumsum(_ruin_by_period(mass[:states], start, max(n for n, _ in wanted), risks), axis=0)
        results |= {(start, n, depth): float(np.clip(totals[n, kinds.index(depth)], 0, 1)) for n, depth in wanted}
    return [results[key] for key in zip(starts, periods, depths, strict=True)]


def _period_claims(process: Process, scale: Fraction, size: int) -> np.ndarray:
    """Return the probabilities of one period's total claims, by Panjer's recursion."""
    x = sp.Symbol("x", nonnegative=True)
    runner = compile_formula(1 - process.claims.cdf(x)).runner()
    machine, (nodes, weights) = runner.machine(128), np.polynomial.legendre.leggauss(3)
    # The discrete claim exceeds j with the mean of the tail over the j-th unit. Early units are cut finer.
    tail = np.zeros(size)
    for j in range(size):
        pieces = max(16 >> j, 1)
        edges = [Fraction(piece, pieces) for piece in range(pieces + 1)]
        # A claim may be far smaller than a unit, so the first is cut ever finer towards 0.
        edges = sorted({*edges, *(Fraction(3, 4) ** k for k in range(100))}) if j == 0 else edges
        for a, b in pairwise(edges):
            runner.work.restart()
            points = [(j + a + (b - a) * Fraction((node + 1) / 2)) / scale for node in nodes]
            tail[j] += weights @ [float(runner.once(machine, {"x": p}).real) for p in points] * float(b - a) / 2
        if tail[j] < 1e-18:
            break
    claim = -np.diff(tail, prepend=1)
    mean = float(nearby_fraction(process.intensity / process.premium, 53) / scale)
    mass, weighted = np.zeros(size), mean * np.arange(size) * claim
    if mean * tail[0] > 700:
        raise ModelError("scale is too coarse: one period holds hundreds of claims, so raise it")
    mass[0] = math.exp(-mean * tail[0])
    for n in range(1, size):
        mass[n] = weighted[n:0:-1] @ mass[:n] / n
    return mass


def _ruin_by_period(mass: np.ndarray, start: int, periods: int, risks: np.ndarray) -> np.ndarray:
    """Return the probability of each kind of ruin in each period, from period 0."""
    alive, ruined = np.zeros(start + 1), np.zeros((periods + 1, len(risks)))
    alive[0] = 1  # entry k is the probability of a surplus k below the largest possible
    length, spectrum = 0, np.zeros(0, dtype=complex)
    for period in range(1, periods + 1):
        top = start + period
        ruined[period] = risks[:, :top][:, ::-1][:, : len(alive)] @ alive
        if 2 * top > length:
            length = 1 << (2 * top).bit_length()
            spectrum = np.fft.rfft(mass[: length // 2], length)
        alive = np.fft.irfft(np.fft.rfft(alive, length) * spectrum, length)[:top]
    return ruined
