"""A named family of roots of a polynomial: one kind of definition under a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import sympy as sp

from symruin.algebra.series import masked
from symruin.errors import ModelError


@dataclass(frozen=True)
class RootFamily:
    """Defines name(1), ..., name(count) as the roots of a polynomial that lie furthest to one side.

    They are repeated by multiplicity and sorted by real, then imaginary part. `name` is an undefined
    function, or a symbol when there is one root. Choosing by rank, not by half-plane, keeps the definition
    valid where a root reaches the imaginary axis. `by_side` says that, away from there, they are all the roots on
    their side of it.

    With `start`, the "polynomial" may be any analytic function that has exactly `count` zeros with a positive
    real part. Those are the family, and `start` is a point near them. With a count of 1 and a real start the search
    stays on the real axis, so it is then enough that the function has only one positive real zero.
    A `start` in the variable is a rational factor of 1 plus the function, with a pole for each zero to start from.
    That product must be at most 1 in modulus on the imaginary axis. With one pole more than `count`, 0 is a zero too.

    >>> x = sp.Symbol("x")
    >>> RootFamily(sp.Symbol("g"), x**2 - x - 1, x, "right", 1).count
    1
    """

    name: Any
    polynomial: sp.Expr
    variable: sp.Symbol
    side: Literal["left", "right"]
    count: int
    start: sp.Expr | None = None
    by_side: bool = field(default=False, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        if self.side not in ("left", "right"):
            raise ModelError("side must be 'left' or 'right'")
        if not isinstance(self.polynomial, sp.Expr) or (
            self.start is None and not self.polynomial.is_polynomial(self.variable)
        ):
            raise ModelError(f"polynomial must be a SymPy polynomial in {self.variable}")
        if not isinstance(self.count, int) or self.count < 1 or (isinstance(self.name, sp.Symbol) and self.count > 1):
            raise ModelError("count must be a whole number above 0, and 1 when the name is a symbol")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters of the polynomial."""
        return set(sp.Tuple(self.polynomial, self.start or 0).free_symbols) - {self.variable}

    def member(self, index: int | sp.Expr) -> sp.Expr:
        """Return the name of one root."""
        return self.name if isinstance(self.name, sp.Symbol) else self.name(index)

    def xreplace(self, mapping: Mapping[Any, Any]) -> "RootFamily":
        """Return the family with its parameters replaced."""
        name, variable = (mapping.get(part, part) for part in (self.name, self.variable))
        start = None if self.start is None else sp.S(self.start).xreplace(mapping)
        return replace(self, name=name, variable=variable, polynomial=self.polynomial.xreplace(mapping), start=start)

    def coefficients(self) -> list[sp.Expr]:
        """Return the coefficients of the polynomial, highest power first."""
        return coefficients_of(self.polynomial, self.variable)

    def factored(self) -> tuple[sp.Expr, list[sp.Expr], list[tuple[list[sp.Expr], int]]]:
        """Return what multiplies a rational `start`, and the coefficients of its top and of each power below."""
        z, powers = self.variable, [part.as_base_exp() for part in sp.Mul.make_args(self.start)]
        below = [(base, power) for base, power in powers if base.has(z) and power < 0]
        top = sp.Mul(*(base**power for base, power in powers if (base, power) not in below))
        rest = sp.Mul(self.polynomial + 1, *(base**-power for base, power in powers))
        return rest, coefficients_of(top, z), [(coefficients_of(base, z), -int(power)) for base, power in below]


def coefficients_of(polynomial: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Return the coefficients in one variable, highest power first, by ring arithmetic: `expand` is far slower."""
    leaves = {variable: variable}
    plain = masked(polynomial, leaves)
    ring, constants = sp.ring(list(leaves.values()), sp.QQ)[0], list(leaves)[1:]
    by_power: dict[int, list[sp.Expr]] = {}
    for (power, *powers), number in ring.from_expr(plain).terms():
        monomial = sp.Mul(*(leaf**k for leaf, k in zip(constants, powers, strict=True)))
        by_power.setdefault(power, []).append(sp.QQ.to_sympy(number) * monomial)
    return [sp.Add(*by_power.get(power, ())) for power in range(max(by_power, default=0), -1, -1)]


Definition: TypeAlias = RootFamily | sp.Equality


def defined_name(definition: Definition) -> Any:
    """Return the symbol or the undefined function that a definition gives a meaning."""
    if isinstance(definition, RootFamily):
        return definition.name
    return definition.lhs if isinstance(definition.lhs, sp.Symbol) else definition.lhs.func


def body(definition: Definition) -> sp.Expr:
    """Return the expression that a definition rests on."""
    return definition.polynomial if isinstance(definition, RootFamily) else definition.rhs


def parameters_of(definition: Definition) -> set[sp.Symbol]:
    """Return the symbols that a definition uses and does not bind itself."""
    if isinstance(definition, RootFamily):
        return definition.free_symbols
    return set(definition.rhs.free_symbols) - set(definition.lhs.args)
