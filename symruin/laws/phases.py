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
        rates = list(dict.fromkeys(-row[i] for i, row in enumerate(self.rows)))
        top = max(rates, key=_BY_SIZE)
        rivals = [rate for rate in rates if sign(top - rate) not in (0, 1)]
        return sp.Max(top, *rivals, evaluate=False) if rivals else top

    @property
    def shortest(self) -> int:
        """The fewest phases that an amount can pass through."""
        count, exits, reached = 1, self.exits, {i for i, weight in enumerate(self.initial) if weight != 0}
        while all(exits[i] == 0 for i in reached):
            count, reached = count + 1, {j for i in reached for j in self.rows[i]}
        return count

    @property
    def longest(self) -> int:
        """A bound on the number of different phases that an amount can pass through."""
        if any(j < i for i, row in enumerate(self.rows) for j in row):
            return len(self.rows)
        depths: dict[int, int] = {}
        for i in reversed(range(len(self.rows))):
            depths[i] = 1 + max(depths.get(j, 0) for j in self.rows[i])
        return max(depths.values())

    def uniformised(self, rate: sp.Expr) -> list[dict[int, sp.Expr]]:
        """Return the rates of the moves between phases at the events of a Poisson process, staying put included."""
        rows = ({j: q + rate if i == j else q for j, q in row.items()} for i, row in enumerate(self.rows))
        return [{j: q for j, q in row.items() if q != 0} for row in rows]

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
    form = signed_coxian_form(transform)
    return form if form and all(sign(weight) in (0, 1) for weight in form.initial) else None


def signed_coxian_form(transform: RationalFunction) -> PhaseForm | None:
    """Return that chain whatever the signs of its weights."""
    if any(factor.degree() > 1 or not factor.TC().is_real for factor, _ in transform.factors):
        return None
    rates = sorted((factor.TC() for factor, power in transform.factors for _ in range(power)), key=_BY_SIZE)
    rest, weights, scale = transform.numerator, [], transform.denominator.TC()
    for rate in rates:
        rest, remainder = rest.div(sp.Poly([1, rate], rest.gen))
        weight = remainder.TC() / scale
        weights.append(weight if weight.is_number else min(sp.cancel(weight), sp.factor(weight), key=sp.count_ops))
        scale /= rate
    return chain(weights, rates)
