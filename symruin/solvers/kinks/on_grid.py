"""Ruin in finite time for bounded claims, to about 6 digits, however many claims the horizon holds.

The atoms stay, and the density is spread over a fine lattice by hat functions, which keeps the mean. The grid for data
does the rest. The error of the spreading falls like the square of the step, and is estimated from a coarser lattice.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np

from symruin.errors import PrecisionError
from symruin.numeric.runtime.machine import new_context
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import nearby_fraction
from symruin.solvers.atoms.doubles import Amounts, Doubles, OnGrid
from symruin.solvers.atoms.fourier import Horizon
from symruin.solvers.kinks.layout import Frame, Layout
from symruin.solvers.kinks.plan import Plan
from symruin.value import Value

DIGITS = 6
# Primes, so that no round u is a node. The coarser lattice has 16 times the error.
_STEPS, _FEWEST_NODES = (65_521, 16_381), 64
# The masses have absolute errors, which add up over the claims, and which a tilt may magnify by so many nats.
_NOISE, _MOST_TILT = 1e-13, 20


@lru_cache(maxsize=8)
def _spread(process: Process) -> list[Amounts]:
    """Return the claims on each lattice."""
    layout, plan, mp = Layout(process), Plan(46, 8), new_context(64)
    end, places = layout.pieces[-1].start, layout.tail.places(plan)
    # A target near 0 makes the cells narrow wherever the tail is not smooth.
    frame = Frame(layout, plan, [layout.tail], places, [end / 2**20, end], layout.scale())
    (tail,), one = frame.splines, 1 << frame.space.coarse
    cells = [(float(a), float(b), tail.series(i, -1) / one) for i, (a, b) in enumerate(pairwise(tail.mesh))]
    atoms = np.array([(float(x), float(layout.number(p.atom, mp))) for x, p in zip(places, layout.pieces, strict=True)])
    atoms, found = atoms[atoms[:, 1] > 0], []
    for steps in _STEPS:
        nodes, means = np.linspace(0, float(places[-1]), steps + 1), np.zeros(steps + 1)
        # E[min(X, x)] at each node, and then without the atoms.
        for a, b, series in cells:
            inside = slice(*np.searchsorted(nodes, [a, b * (1 + 1e-15)], "right"))
            means[inside] = np.polynomial.legendre.legval(2 * (nodes[inside] - a) / (b - a) - 1, series.astype(float))
        mean = means[-1]
        means -= sum(mass * np.minimum(nodes, x) for x, mass in atoms)
        masses = -np.diff(np.diff(means) / nodes[1], prepend=1 - atoms[:, 1].sum(), append=0)
        amounts, index = np.unique(np.concatenate([nodes, atoms[:, 0]]), return_inverse=True)
        chances = np.bincount(index, np.concatenate([masses, atoms[:, 1]]))
        found.append((nearby_fraction(layout.unit, 64) * Fraction(mean), amounts / mean, chances))
    return found


def _value(models: list[Doubles], cell: Cell, digits: int, survival: bool) -> OnGrid:
    runs = []
    for model in models:
        horizon = Horizon(model, model.money(cell["u"]), t := model.time(cell["t"]))
        if len(horizon.amounts) < _FEWEST_NODES:
            raise PrecisionError("u + c t is too small beside the largest claim")
        if max(model.decay * model.amounts[-1], horizon.tilt * horizon.amounts[-1]) > _MOST_TILT:
            raise PrecisionError("the claims' tail is too thin")
        runs.append(horizon.refined(digits, survival))
    fine, coarse = runs
    gap = abs(fine.number - coarse.number * np.exp(coarse.exponent - fine.exponent))
    return fine._replace(noise=fine.noise + gap / 4 + _NOISE * (1 + t) * np.exp(min(-fine.exponent, 700)))


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability of ruin or of survival at each cell."""
    models, values = [Doubles(process, amounts=amounts) for amounts in _spread(process)], []
    for cell in cells:
        try:
            with np.errstate(under="ignore", over="ignore", invalid="ignore"):
                # The errors of the two lattices may add up to a little too much.
                for aim in (digits, digits + 1):
                    if (reached := (found := _value(models, cell, aim, bool(quantity.complement))).digits()) >= digits:
                        break
        except PrecisionError as error:
            reached = min(error.reached, DIGITS - 1, digits - 1)
        if reached < digits:
            raise PrecisionError("the method 'grid' has too few digits here: ask for fewer, or try 'cells'", reached)
        values.append(found.value(digits))
    return values
