"""The roots of Lundberg's equation as numbers."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import sympy as sp

from symruin.algebra.roots import coefficients_of
from symruin.numeric.exact_roots import root_values
from symruin.numeric.runtime.polyroots import in_order
from symruin.numeric.runtime.precision import bits_for
from symruin.parsing.arithmetic import bit_size
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.theory.ultimate.summary import parts_as_markdown
from symruin.value import Value, make_value

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class LundbergRoots(Generic[Entry]):
    """The roots on each side, repeated by multiplicity and sorted by real, then imaginary part."""

    right: tuple[Entry, ...]
    left: tuple[Entry, ...]

    def items(self) -> list[tuple[str, Entry]]:
        """Return each root with a name that gives its side and its place."""
        sides = (("right", self.right), ("left", self.left))
        return [(f"{side}[{k}]", root) for side, roots in sides for k, root in enumerate(roots)]

    def _repr_markdown_(self) -> str | None:
        return parts_as_markdown("Root", self.items())


def lundberg_roots(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[LundbergRoots[Value]]:
    """Return the roots at each cell's delta."""
    return [_roots(process, cell["delta"], digits) for cell in cells]


def _roots(process: Process, delta: sp.Expr, digits: int) -> LundbergRoots[Value]:
    """Multiple ones are found exactly, by the square-free factors of the polynomial."""
    s = sp.Dummy("s")
    parts = coefficients_of(process.lundberg_polynomial(s, delta), s)
    poly = sp.Poly([sp.expand(part) for part in parts], s, extension=True)
    # Extra digits keep the order right when two real parts are close.
    finer = digits + 20 + min(bit_size(poly.as_expr()) // 3, 200)
    found = [root for factor, power in poly.sqf_list()[1] for root in root_values(factor, finer) * power]
    found = in_order(found[0][0].context, found, bits_for(finer) - 2, lambda pair: pair[0])
    values = tuple(make_value(root, error, digits, "roots") for root, error in found)
    return LundbergRoots(right=values[process.left_count :], left=values[: process.left_count])
