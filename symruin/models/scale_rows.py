"""The rows of the table of methods for the scale function and what stands on it. All need exponential waits."""

from collections.abc import Iterator
from functools import partial

from symruin import quantities as q
from symruin.models.costs import inversion_cost
from symruin.models.method import (
    CONVOLUTIONS,
    EXPONENTIAL,
    NOT_RATIONAL,
    SMOOTHED,
    VOLATILE,
    Method,
    Need,
)
from symruin.process import DIFFUSION, GENERAL_CLAIMS
from symruin.solvers import best_barrier, closed_form, on_scale
from symruin.solvers.general import scale as general
from symruin.solvers.rational import inversion
from symruin.theory.ultimate import barriers, parisian, scale

QUANTITIES = (q.REACH_PROBABILITY, q.DIVIDENDS, q.PARISIAN_RUIN, q.EXPONENTIAL_PARISIAN_RUIN)
_rational = partial(Method, supports=frozenset({DIFFUSION}))
_any_claims = partial(Method, supports=frozenset({DIFFUSION, GENERAL_CLAIMS}))
_NO_OTHER: Need = (lambda p: p.diffuses or p.claims.is_abstract, "volatility, or an AbstractLaw")


def in_form(row: partial[Method], name: str, form: scale.Form) -> Iterator[Method]:
    """Yield the formulas that one form of the scale function gives."""
    yield row(q.SCALE_FUNCTION, name, partial(scale.scale_function, form))
    yield row(q.REACH_PROBABILITY, name, partial(barriers.reach_probability, form))
    yield row(q.DIVIDENDS, name, partial(barriers.dividends, form))


def _rows() -> Iterator[Method]:
    yield _any_claims(q.SCALE_FUNCTION, "exact", shortcut=on_scale.known_scale, named=False)
    yield from (_any_claims(each, "exact", shortcut=closed_form.known, named=False) for each in QUANTITIES)

    yield from in_form(partial(_rational, elementary=True), "roots", scale.by_roots)
    yield Method(q.OPTIMAL_BARRIER, "roots", barriers.optimal_barrier, (EXPONENTIAL,), elementary=True)
    yield _rational(q.EXPONENTIAL_PARISIAN_RUIN, "roots", partial(parisian.exponential_delay, None), elementary=True)
    yield _rational(q.PARISIAN_RUIN, "inversion", solve=inversion.parisian_ruin)
    yield _rational(q.PARISIAN_RUIN, "convolution", partial(parisian.fixed_delay, None))

    for quantity in (q.SCALE_FUNCTION, q.PARISIAN_RUIN, q.EXPONENTIAL_PARISIAN_RUIN):
        yield _any_claims(
            quantity, "inversion", needs=(NOT_RATIONAL, SMOOTHED), solve=general.solve, cost=inversion_cost
        )
    yield _any_claims(q.REACH_PROBABILITY, "scale", compose=on_scale.reach_probability)
    yield _any_claims(q.DIVIDENDS, "scale", compose=on_scale.dividends)
    yield _any_claims(q.OPTIMAL_BARRIER, "scale", compose=best_barrier.solve, piece=1)

    unsolved = partial(_any_claims, needs=(NOT_RATIONAL,), numbers=False)
    for quantity in (q.RUIN_PROBABILITY, q.RUIN_TIME_TRANSFORM, *q.BY_CAUSE.values()):
        if not quantity.density:
            derive, finite = partial(scale.ruin, scale.by_transform, quantity), False if quantity.has_horizons else None
            needs = (NOT_RATIONAL, _NO_OTHER if quantity.penalty == "one" else VOLATILE)
            yield unsolved(quantity, "scale", derive, needs=needs, finite=finite)
    yield from in_form(unsolved, "scale", scale.by_transform)
    yield unsolved(q.EXPONENTIAL_PARISIAN_RUIN, "scale", partial(parisian.exponential_delay, scale.by_transform))
    derive = partial(parisian.fixed_delay, scale.by_transform)
    yield unsolved(q.PARISIAN_RUIN, "scale", derive, needs=(NOT_RATIONAL, CONVOLUTIONS))


ROWS = tuple(_rows())
