"""Numbers from a derived formula, and from the few cases that need no computation."""

from dataclasses import replace

import sympy as sp

from symruin import symbols
from symruin.errors import UnsupportedError
from symruin.formula import Formula
from symruin.formula.evaluation import Evaluator, program_of
from symruin.numeric.intervals import Encloser
from symruin.process import Process
from symruin.quantities import Cell, Quantity, Shape
from symruin.solvers.arguments import nearby_fraction
from symruin.theory.ultimate.summary import Summary
from symruin.value import Value, exact_value, make_value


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


def from_exact(number: sp.Expr, digits: int) -> Value:
    """Return an exact number as a value."""
    if number in (0, 1, sp.oo, -sp.oo):
        return exact_value(float(number), digits)
    return Formula(number, method="exact").evaluate(digits=digits)


def known(process: Process, quantity: Quantity, cell: Cell, digits: int) -> Value | Summary[Value] | None:
    """Return a value that follows from the definitions alone, such as psi(u, 0) = 0."""
    if (case := next((case for case in quantity.exact if case.holds(process, cell)), None)) is None:
        return None
    if callable(case.value):
        return from_exact(case.value(cell), digits)
    value = from_drift(process, case.value, digits) if case.by_drift else exact_value(case.value, digits)
    return Summary(value, value, None, None, None) if quantity.shape is Shape.SUMMARY else value


def _is_explicit_at_time_zero(process: Process) -> bool:
    if process.claims.is_rational or _first_rate(process) == 0:
        return True
    return not process.claims.tail(symbols.u).has(sp.InverseLaplaceTransform)


def _first_rate(process: Process) -> sp.Expr:
    """Return the density of the first claim's time at 0."""
    if not (law := process.first_law).is_rational:
        return law.pdf(0)
    return law.rational_form.numerator.nth(law.rational_form.degree - 1)


EXPLICIT_AT_TIME_ZERO = (_is_explicit_at_time_zero, "claims whose tail needs no inversion")


def at_time_zero(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return a density in time at t = 0: the first claim comes at once, and exceeds u, or exceeds it by y."""
    rate, claims, u, y = _first_rate(process), process.claims, symbols.u, symbols.y
    if rate.has(sp.InverseLaplaceTransform, sp.nan):
        raise UnsupportedError("a density at t = 0 needs waits that are given by their density, not their transform")
    if claims.is_rational and rate != sp.oo:
        return solve(
            Formula(rate * (claims.pdf(u + y) if "y" in cells[0] else claims.tail(u)), method="exact"), cells, digits
        )
    # Other laws may have a limit, or infinity, at 0.
    sizes = [claims.pdf(cell["u"] + cell["y"]) if "y" in cell else 1 - claims.cdf(cell["u"]) for cell in cells]
    return [from_exact(rate * size if rate and size != 0 else sp.S.Zero, digits) for size in sizes]
