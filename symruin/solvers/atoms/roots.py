"""The real roots of Lundberg's equation, with few passes over what may be thousands of atoms."""

from contextlib import suppress
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.precision import bits_for
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers import general
from symruin.solvers.atoms.doubles import Doubles
from symruin.value import Value, make_value

# Times the mean claim. A smaller root may be nearly a double one, and is left to the general search.
SIMPLE_ROOT = 1e-6


def real_root(process: Process, delta: sp.Expr, start: float, bits: int) -> Any:
    """Return the root near `start` over the mean claim, by Newton's method. Lundberg's function is convex."""
    mp, atoms = new_context(bits + 96), process.claims.atom_list() or ()
    lam, c, force = (approximate(x, mp) for x in (process.intensity, process.premium, delta))
    amounts, rates = [approximate(x, mp) for x, _ in atoms], [lam * approximate(chance, mp) for _, chance in atoms]
    root = step = start / approximate(process.claims.mean, mp)
    while mp.mag(step / root) > -bits / 2 - 16:
        terms = [rate * mp.exp(-root * amount) for amount, rate in zip(amounts, rates, strict=True)]
        step = (c * root - lam - force + mp.fsum(terms)) / (c - mp.fdot(terms, amounts))
        root -= step
    return root


def adjustment_coefficient(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return R."""
    decay, bits = 0.0, bits_for(digits)
    with suppress(PrecisionError):
        decay = Doubles(process).decay
    if decay <= SIMPLE_ROOT:
        return general.adjustment_coefficient(process, quantity, cells, digits)
    root = -real_root(process, sp.S.Zero, -decay, bits)
    return [make_value(root, root.context.ldexp(root, -bits), digits, "roots")] * len(cells)
