"""Phase-type forms: a law as the time until a Markov chain is absorbed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from typing import Any

import sympy as sp

from symruin.algebra.rational import RationalFunction
from symruin.parsing.exact import sign

# SymPy cannot compare equal numbers that are written differently, such as log(4) and 2 log(2).
_BY_SIZE: Any = cmp_to_key(lambda a, b: sign(sp.S(a) - b) or 0)


@dataclass(frozen=True)
class PhaseForm:
    """The first phase's probabilities, and the rows of the sub-generator without their zeros."""

    initial: tuple[sp.Expr, ...]
    rows: tuple[Mapping[int, sp.Expr], ...]

    @property
    def exits(self) -> list[sp.Expr]:
        """The rate of absorption from each phase."""
        return [-sp.Add(*row.values()) for row in self.rows]

    @property
    def fastest(self) -> sp.Expr:
        """The largest rate at which a phase is left."""
        return max((-row[i] for i, row in enumerate(self.rows)), key=_BY_SIZE)

    def shifted(self, offset: int) -> tuple[dict[int, sp.Expr], ...]:
        """Return the rows with every phase renumbered."""
        return tuple({j + offset: rate for j, rate in row.items()} for row in self.rows)


def chain(initial: Sequence[sp.Expr], rates: Sequence[sp.Expr]) -> PhaseForm:
    """Return the form that runs through its phases in order, from wherever it starts."""
    last = len(rates) - 1
    return PhaseForm(tuple(initial), tuple({i: -r} | ({i + 1: r} if i < last else {}) for i, r in enumerate(rates)))


def coxian_form(transform: RationalFunction) -> PhaseForm | None:
    """Return the chain through the poles from slowest to fastest, if they are real and no weight is negative.

    Every acyclic phase-type law with as many phases as poles has this form.
    """
    if any(factor.degree() > 1 or not factor.TC().is_real for factor, _ in transform.factors):
        return None
    rates = sorted((factor.TC() for factor, power in transform.factors for _ in range(power)), key=_BY_SIZE)
    rest, weights, scale = transform.numerator, [], transform.denominator.TC()
    for rate in rates:
        rest, remainder = rest.div(sp.Poly([1, rate], rest.gen))
        weights.append(remainder.TC() / scale)
        scale /= rate
    return chain(weights, rates) if all(sign(weight) in (0, 1) for weight in weights) else None
