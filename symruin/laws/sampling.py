"""Random amounts in doubles: the mechanisms that laws share."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev

from symruin.errors import UnsupportedError
from symruin.formula import Formula
from symruin.formula.evaluation import Evaluator
from symruin.laws import evaluators
from symruin.laws.phases import PhaseForm
from symruin.laws.pieces import delays_in
from symruin.numeric.bridge import approximate
from symruin.numeric.bromwich import Rule
from symruin.numeric.runtime.machine import Machine, new_context
from symruin.numeric.runtime.work import Work
from symruin.parsing.text import shorten

# sampler(random, count) is an array of so many independent amounts.
# In quotes, because NumPy loads its random module, slowly, on first use.
Sampler = Callable[["np.random.Generator", int], np.ndarray]
# P(X > x), with an absolute error well below _TOLERANCE.
Survival = Callable[[float], float]

# Errors in probability, of a panel and of a cut tail, far below the sampling error of any run that is allowed.
_TOLERANCE = 1e-8
_NEGLIGIBLE = 1e-9
_LARGEST_LOG = 690  # exp(690) is near 1e300, the end of the doubles
_MOST_PANELS = 2_000  # a budget, for a tail that never looks smooth
# Chebyshev's points, just inside a panel because the tail may jump at its ends.
_NODES = -np.cos(np.linspace(0, np.pi, 17)) * (1 - 1e-11)
_DENSE = np.linspace(-1, 1, 2049)  # enough points for straight lines between them to err by about 1e-7


def double(value: sp.Expr) -> float:
    """Return an exact number as a double, if one can hold it."""
    number = approximate(value, new_context(64)).real
    if number and not 1e-300 < abs(number) < 1e300:
        raise UnsupportedError(f"simulation runs in doubles, which cannot hold {shorten(value)}: change the units")
    return float(number)


def doubles(values: Sequence[sp.Expr]) -> np.ndarray:
    """Return many exact numbers as doubles."""
    return np.array([v.p / v.q if v.is_Rational and max(v.p, v.q).bit_length() < 990 else double(v) for v in values])


def chosen(amounts: np.ndarray, weights: np.ndarray) -> Sampler:
    """Return the sampler that takes each amount in proportion to its weight."""
    ladder = np.cumsum(weights)[:-1] / weights.sum()
    return lambda random, count: amounts[np.searchsorted(ladder, random.random(count), side="right")]


def gamma(shape: sp.Expr, rate: sp.Expr) -> Sampler:
    """Return the sampler of a gamma law."""
    stages, scale = double(shape), double(1 / rate)
    return lambda random, count: random.gamma(stages, scale, count)


def mixed(weights: Sequence[sp.Expr], parts: Sequence[Sampler]) -> Sampler:
    """Return the sampler that takes each part with its weight."""
    if len(parts) == 1:
        return parts[0]
    chances = [double(weight) for weight in weights]

    def sampler(random: "np.random.Generator", count: int) -> np.ndarray:
        shares = random.multinomial(count, chances)
        return random.permutation(np.concatenate([part(random, n) for part, n in zip(parts, shares, strict=True)]))

    return sampler


def absorbed(form: PhaseForm) -> Sampler:
    """Return the sampler that runs a Markov chain until it is absorbed."""
    size, initial = len(form.rows), [double(start) for start in form.initial]
    moves = np.zeros((size, size + 1))
    for i, (row, leaving) in enumerate(zip(form.rows, form.exits, strict=True)):
        for j, rate in {**row, i: sp.S.Zero, size: leaving}.items():
            moves[i, j] = double(rate)
    rates = moves.sum(axis=1)
    # Row i of the cumulative chances is moved to (i, i + 1], so that one search serves every phase.
    ladder = (np.minimum(moves.cumsum(axis=1) / rates[:, None], 1) + np.arange(size)[:, None]).ravel()

    def sampler(random: "np.random.Generator", count: int) -> np.ndarray:
        total, going, phase = np.zeros(count), np.arange(count), random.choice(size, count, p=initial)
        while len(going):
            total[going] += random.standard_exponential(len(going)) / rates[phase]
            phase = np.searchsorted(ladder, phase + random.random(len(going)), side="right") - phase * (size + 1)
            going, phase = going[phase < size], phase[phase < size]
        return total

    return sampler


def tabulated(tail: Survival, breaks: Sequence[sp.Expr]) -> Sampler:
    """Return the sampler that inverts a table of the tail, whose error in probability is near 1e-7.

    The tail is interpolated in log x, on panels that are halved until Chebyshev's coefficients are negligible.
    """
    edges = {0.0, *(math.log(double(place)) for place in breaks)}
    for side in (-1, 1):
        reach = 1.0
        while reach < _LARGEST_LOG and abs(tail(math.exp(side * reach)) - (side < 0)) > _NEGLIGIBLE:
            edges.add(side * reach)
            reach = min(2 * reach, _LARGEST_LOG)
        edges.add(side * reach)
    waiting, places, tails = list(pairwise(sorted(edges)))[::-1], [], []
    for _ in range(_MOST_PANELS):
        low, high = waiting.pop()
        middle, half = (low + high) / 2, (high - low) / 2
        first, last = (tail(math.exp(middle + half * node)) for node in _NODES[[0, -1]])
        if first - last < _TOLERANCE or half < 1e-13:
            places.append(np.array([low, high]))
            tails.append(np.array([first, last]))
        else:
            inner = [tail(math.exp(middle + half * node)) for node in _NODES[1:-1]]
            series = chebyshev.chebfit(_NODES, [first, *inner, last], len(_NODES) - 1)
            if abs(series[-3:]).max() > _TOLERANCE:
                waiting += [(middle, high), (low, middle)]
            else:
                places.append(middle + half * _DENSE)
                tails.append(chebyshev.chebval(_DENSE, series))
        if not waiting:
            logs, chances = np.concatenate(places), np.maximum.accumulate(1 - np.concatenate(tails))
            return lambda random, count: np.exp(np.interp(random.random(count), chances, logs))
    raise UnsupportedError("the law is too irregular to simulate: its distribution function cannot be tabulated")


def evaluated(tail: sp.Expr) -> Survival:
    """Return a tail that is an expression in `evaluators.X`."""
    if tail.has(sp.Integral):
        # Quadrature checks its own result, and a second run would take several times as long. It keeps
        # 44 of these bits, which must be more than the table's tolerance.
        function, machine = evaluators.function_of(tail, evaluators.X), Machine(80, Work())

        def once(x: float) -> float:
            machine.work.restart()
            return float(machine.mp.convert(function(machine, Fraction(x))).real)

        return once
    evaluator = Evaluator(Formula(1 + tail))
    return lambda x: float(evaluator.number({evaluators.X.name: sp.Rational(x)}, 8)[0].real - 1)


def inverted(transform: sp.Expr) -> Survival:
    """Return the tail of a law from its transform in `evaluators.S`. Each delay exp(-a s) is taken out first."""
    s = evaluators.S
    if (delayed := delays_in(transform, s)) is None:
        raise UnsupportedError(f"cannot simulate from the transform {shorten(transform)}: give the density")
    work = Work()
    parts = [(double(delay), evaluators.closed(rest / s, work)) for delay, rest in delayed.items()]

    def tail(x: float) -> float:
        work.restart()
        return float(1 - sum(_bromwich(part, x - delay) for delay, part in parts if x > delay))

    return tail


def _bromwich(transform: evaluators.Transform, x: float) -> Any:
    """Invert a transform with ever more nodes, until two lengths of the rule agree."""
    place, values = new_context(128).mpf(x), list[Any]()
    for size in (48, 128, 512, 2048):
        # The offset of 14 leaves an aliasing error of exp(-28).
        rules = [Rule(place, 14 / place, length - 24, 24, 128) for length in (3 * size // 4, size)]
        first, step = rules[0].first, rules[0].step
        values += [row[0].real for row in transform(first + len(values) * step, step, size - len(values), 128, 1)]
        rival, best = (rule.real_sum(values) for rule in rules)
        if abs(best - rival) < _NEGLIGIBLE / 10:
            return best
    raise UnsupportedError("cannot simulate from this transform, whose inversion does not settle: give the density")
