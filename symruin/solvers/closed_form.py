"""Numbers from a derived formula, and from the few cases that need no computation."""

from dataclasses import replace

import sympy as sp

from symruin import symbols
from symruin.errors import UnsupportedError
from symruin.formula import Formula
from symruin.formula.evaluation import Evaluator, program_of
from symruin.numeric.intervals import Encloser
from symruin.solvers.cells import Cell, nearby_fraction
from symruin.theory.process import Process
from symruin.theory.summary import Summary
from symruin.value import Value, exact_value, make_value

_INFINITY = float("inf")


def solve(formula: Formula, cells: list[Cell], digits: int) -> list[Value]:
    """Return the formula's value at each cell."""
    evaluator = Evaluator(formula)
    return [evaluator(cell, digits) for cell in cells]


def prove(formula: Formula, cells: list[Cell], digits: int) -> list[Value]:
    """Return the formula's value at each cell with a proved bound, from interval arithmetic."""
    program = program_of(formula)
    if not all(cell[name].is_Rational for cell in cells for name in program.parameters):
        raise UnsupportedError("a bound is proved only at real, rational arguments")
    enclose = Encloser(program)
    points = ({name: nearby_fraction(cell[name], 0) for name in program.parameters} for cell in cells)
    pairs = (enclose(point, digits) for point in points)
    return [make_value(middle, error, digits, formula.method, proved=True) for middle, error in pairs]


def from_drift(process: Process, number: float, digits: int) -> Value:
    """Return a value that follows from the sign of the loading, and is exact only if that is."""
    value = exact_value(number, digits)
    return value if process.drift_is_exact else replace(value, method="quadrature")


def known(process: Process, quantity: str, cell: Cell, digits: int) -> Value | Summary[Value] | None:
    """Return a value that follows from the definitions alone, such as psi(u, 0) = 0."""
    t, k = cell.get("t"), cell.get("k")
    if quantity in ("ruin_probability", "survival_probability") and t == 0:
        return exact_value(int(quantity == "survival_probability"), digits)
    if quantity in ("ruin_probability", "survival_probability") and t == sp.oo and process.certain_ruin:
        return from_drift(process, int(quantity == "ruin_probability"), digits)
    if quantity == "deficit_cdf" and 0 in (t, cell["y"]):
        return exact_value(0, digits)
    if process.certain_ruin and 0 in (cell.get("delta"), k) and quantity != "gerber_shiu":
        return from_drift(process, 1, digits)
    if process.drift == 0 and k is not None:
        return exact_value(_INFINITY, digits)
    if process.drift == 0 and quantity == "ruin_time_summary":
        return Summary(exact_value(_INFINITY, digits), exact_value(_INFINITY, digits), None, None, None)
    return None


def is_explicit_at_time_zero(process: Process) -> bool:
    """Say whether a density at t = 0 needs no inversion of the claims' transform."""
    waits, claims = process.waits.rational_form, process.claims
    if claims.is_rational or waits.numerator.nth(waits.degree - 1) == 0:
        return True
    return not claims.tail(symbols.u).has(sp.InverseLaplaceTransform)


def at_time_zero(process: Process, cells: list[Cell], digits: int) -> list[Value]:
    """Return a density in time at t = 0: the first claim comes at once, and exceeds u, or exceeds it by y."""
    waits, claims, u, y = process.waits.rational_form, process.claims, symbols.u, symbols.y
    rate = waits.numerator.nth(waits.degree - 1)
    if claims.is_rational:
        return solve(
            Formula(rate * (claims.pdf(u + y) if "y" in cells[0] else claims.tail(u)), method="exact"), cells, digits
        )
    # Other laws may have a limit, or infinity, at 0.
    sizes = [claims.pdf(cell["u"] + cell["y"]) if "y" in cell else 1 - claims.cdf(cell["u"]) for cell in cells]
    exact = [rate * size if rate else sp.S.Zero for size in sizes]
    return [
        exact_value(_INFINITY, digits) if value == sp.oo else Formula(value, method="exact").evaluate(digits=digits)
        for value in exact
    ]
