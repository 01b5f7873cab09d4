"""Numbers from a derived formula, and from the few cases that need no computation."""

import sympy as sp

from symruin.formula import Formula
from symruin.formula.evaluation import Evaluator
from symruin.solvers.cells import Cell
from symruin.theory.process import Process
from symruin.theory.summary import Summary
from symruin.value import Value, exact_value

_INFINITY = float("inf")


def solve(formula: Formula, cells: list[Cell], digits: int) -> list[Value]:
    """Return the formula's value at each cell."""
    evaluator = Evaluator(formula)
    return [evaluator(cell, digits) for cell in cells]


def known(process: Process, quantity: str, cell: Cell, digits: int) -> Value | Summary[Value] | None:
    """Return a value that follows from the definitions alone, such as psi(u, 0) = 0."""
    t, k = cell.get("t"), cell.get("k")
    if quantity in ("ruin_probability", "survival_probability") and (t == 0 or (t == sp.oo and process.certain_ruin)):
        return exact_value(int((t == 0) == (quantity == "survival_probability")), digits)
    if process.certain_ruin and 0 in (cell.get("delta"), k):
        return exact_value(1, digits)
    if process.drift == 0 and k is not None:
        return exact_value(_INFINITY, digits)
    if process.drift == 0 and quantity == "ruin_time_summary":
        return Summary(exact_value(_INFINITY, digits), exact_value(_INFINITY, digits), None, None, None)
    return None


def at_time_zero(process: Process, cells: list[Cell], digits: int) -> list[Value]:
    """Return the density of the time of ruin at t = 0: the first claim comes at once, and exceeds u."""
    waits, u = process.waits._rational, sp.Symbol("u", nonnegative=True)
    rate = waits.numerator.nth(waits.degree - 1)
    return solve(Formula(rate * process.claims._tail(u), method="exact"), cells, digits)
