"""The rows of the table of methods for any waits, a first wait, and the number of claims."""

from collections.abc import Iterator
from functools import partial

from symruin import quantities as q
from symruin.models.method import (
    ANY,
    EXPONENTIAL,
    LOADING,
    NOT_RATIONAL,
    WAITS,
    Method,
    Need,
)
from symruin.process import FIRST_WAIT, NO_PREMIUM, RENEWAL, Process
from symruin.solvers.general import claim_count as count_for_any_claims
from symruin.solvers.waits import inversion, ultimate
from symruin.theory.ultimate import claim_count

_SUPPORTED = WAITS | {RENEWAL, NO_PREMIUM}


def _is_expandable(process: Process) -> bool:
    return all(claim_count.is_elementary(law) or not law.has_atoms() for law in (process.waits, process.first_law))


_OWN: Need = (lambda p: p.features & WAITS, "a first wait, or waits whose transform is not rational")
_NO_POLYNOMIAL: Need = (lambda p: not p.waits.is_rational, "waits whose transform is not rational")
_NO_FRACTION: Need = (lambda p: not p.has_rational_waits, _NO_POLYNOMIAL[1])
_DENSITY: Need = (lambda p: not p.first_law.has_atoms(), "waits with a density")


def _rows() -> Iterator[Method]:
    row = partial(Method, supports=_SUPPORTED)
    for quantity in (q.RUIN_PROBABILITY, q.SURVIVAL_PROBABILITY, q.DEFICIT_CDF):
        yield row(quantity, "inversion", needs=(_OWN,), finite=True, solve=inversion.solve, piece=1)
        yield row(quantity, "roots", needs=(_NO_FRACTION,), finite=False, solve=ultimate.solve)
    for quantity in (q.RUIN_TIME_DENSITY, q.JOINT_DENSITY):
        yield row(quantity, "inversion", needs=(_OWN, _DENSITY), solve=inversion.solve, piece=1)
    for quantity in (q.RUIN_TIME_TRANSFORM, q.DEFICIT_DENSITY, q.GERBER_SHIU):
        yield row(quantity, "roots", needs=(_NO_FRACTION,), solve=ultimate.solve)
    for quantity in (q.RUIN_TIME_MOMENT, q.RUIN_TIME_SUMMARY):
        yield row(quantity, "contour", needs=(_OWN,), solve=ultimate.moments)
    yield row(q.LUNDBERG_ROOTS, "roots", needs=(_NO_POLYNOMIAL,), solve=ultimate.lundberg_roots)
    yield row(q.ADJUSTMENT_COEFFICIENT, "roots", needs=(_NO_POLYNOMIAL, LOADING), solve=ultimate.adjustment_coefficient)
    count = partial(row, q.CLAIM_COUNT)
    yield count("inversion", solve=inversion.solve)
    yield count("inversion", needs=(NOT_RATIONAL,), supports=ANY, solve=count_for_any_claims.solve)
    needs: tuple[Need, ...] = (
        EXPONENTIAL,
        (lambda p: claim_count.is_elementary(p.waits), "waits with an elementary transform"),
    )
    yield count("lagrange", claim_count.exponential_claims, needs, supports=_SUPPORTED - {FIRST_WAIT})
    yield count(
        "recurrence", claim_count.by_recurrence, ((_is_expandable, "waits with a density or a closed transform"),)
    )


ROWS = tuple(_rows())
