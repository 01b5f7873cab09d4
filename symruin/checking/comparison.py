"""Compare two sides at generic points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal, get_args

import sympy as sp

from symruin.checking.limits import FIRST_POINT_WORK, LEAST_POINTS, MAX_BRANCH_POINTS, MAX_POINT_WORK, SYMPY_ERRORS
from symruin.checking.points import Domain, Plan
from symruin.checking.proof import proves_equal
from symruin.checking.sides import FormulaSide, Point, Side
from symruin.errors import PrecisionError, SymruinError, UnsupportedError
from symruin.numeric.objects import context
from symruin.parsing.text import shorten
from symruin.value import Value

Status = Literal["refuted", "undecided", "agrees", "proved"]
STATUSES: tuple[Status, ...] = get_args(Status)  # from the worst
_GUARD = 3  # digits beyond those compared, so that rounding cannot refute
_SECOND_LOOK = 10  # a refutation must survive so many more digits
# After so many plans without one point in the domain, it is taken to be empty.
_MOST_MISSES = 4
_MOST_REFUSALS = 5  # each may have spent a whole allowance of work


@dataclass(frozen=True)
class Outcome:
    """What a comparison found. `points` counts those at which both sides were evaluated."""

    status: Status
    points: int = 0
    point: Point | None = None
    values: tuple[Value, Value] | None = None
    remark: str = ""

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")


def close(first: Any, second: Any, digits: int) -> bool:
    """Say whether two numbers agree to so many significant digits."""
    mp = context(4 * digits + 60)
    a, b = mp.convert(first), mp.convert(second)
    return bool(a == b or (mp.isfinite(a - b) and abs(a - b) * 10**digits <= max(abs(a), abs(b))))


def compare(
    claimed: Side, reference: Side, ranges: Mapping[Any, Any] | None, digits: int, fixed: Point | None = None
) -> Outcome:
    """Return the outcome of a proof, or else of the values. `fixed` holds some parameters at given numbers."""
    try:
        domain = Domain((claimed, reference), ranges, fixed)
        if isinstance(claimed, FormulaSide) and isinstance(reference, FormulaSide):
            if not fixed and proves_equal(claimed.formula, reference.formula):
                return Outcome("proved")
            if outcome := _against_zero(claimed, reference, domain, digits):
                return outcome
        return _Trial(claimed, reference, domain, digits).run()
    except SymruinError:
        raise
    except SYMPY_ERRORS as error:
        return Outcome("undecided", remark=f"SymPy cannot work with these formulas: {shorten(error, 100)}")


def _against_zero(claimed: FormulaSide, reference: FormulaSide, domain: Domain, digits: int) -> Outcome | None:
    """A sum that cancels has no significant digits. Against 0, set one of its terms against the others."""
    for total, zero in ((claimed.formula, reference.formula), (reference.formula, claimed.formula)):
        if zero.expr == 0 and total.expr.is_Add:
            term = max(total.expr.args, key=sp.count_ops)
            halves = [FormulaSide(replace(total, expr=half)) for half in (term, term - total.expr)]
            if outcome := _Trial(halves[0], halves[1], domain, digits).run():
                return outcome
    return None


class _Trial:
    def __init__(self, claimed: Side, reference: Side, domain: Domain, digits: int) -> None:
        self.sides, self.domain, self.digits = (claimed, reference), domain, digits
        self.agreed: list[Point] = []
        self.failures: list[SymruinError] = []
        self.misses = 0
        self.refutation: Outcome | None = None

    def _values(self, point: Point, digits: int) -> tuple[Value, Value]:
        return self.sides[0].value(point, digits), self.sides[1].value(point, digits)

    def test(self, point: Point) -> bool:
        """Compare at one point, and say whether both sides could be evaluated there."""
        try:
            values = self._values(point, self.digits + _GUARD)
            if close(*values, self.digits):
                self.agreed += [point] * (point not in self.agreed)
                return True
            again = self._values(point, self.digits + _GUARD + _SECOND_LOOK)
            if not all(close(a, b, self.digits + 1) for a, b in zip(values, again, strict=True)):
                raise PrecisionError("a value changed when more digits were asked for")
        except SymruinError as error:
            self.failures.append(error)
            return False
        except SYMPY_ERRORS as error:
            self.failures.append(PrecisionError(f"SymPy cannot decide a value here: {shorten(error, 100)}"))
            return False
        self.refutation = Outcome("refuted", len(self.agreed) + 1, point, values)
        return True

    def _draw(self, plans: list[Plan], enough: float, patience: int = _MOST_REFUSALS) -> None:
        """Try a point for each plan until enough agree. While none has, `patience` refusals end the search."""
        for plan in plans:
            unsupported = any(isinstance(error, UnsupportedError) for error in self.failures[2:])
            refused = sum(isinstance(error, PrecisionError) for error in self.failures)
            hopeless = not self.agreed and (unsupported or self.misses >= _MOST_MISSES or refused >= patience)
            if self.refutation is not None or len(self.agreed) >= enough or hopeless:
                return
            if (point := self.domain.point(plan)) is None:
                self.misses += 1
            elif point not in self.agreed:
                self.test(point)

    def run(self) -> Outcome:
        domain, plans, count = self.domain, self.domain.plans, self.domain.point_count
        for side in self.sides:
            side.allow(FIRST_POINT_WORK)
        # A domain with few points is drawn from until nearly all have been met.
        self._draw(plans * (8 if 1 < count <= 2 * len(plans) else 1), count)
        # Points that failed are replaced mostly by small ones, at which series converge soonest.
        spare = [plans[2], plans[4], plans[0]] * 2
        self._draw(spare, min(len(plans), count))
        for side in self.sides:
            side.allow(MAX_POINT_WORK)
        self._draw(spare * 2, min(LEAST_POINTS, count), _MOST_REFUSALS + 1)
        doubt = ""
        lines = (pair for base in self.agreed[:4] for pair in domain.across(base))
        for place, (point, is_case) in enumerate(islice(lines, MAX_BRANCH_POINTS + 1)):
            if self.refutation is not None:
                break
            if place == MAX_BRANCH_POINTS:
                doubt = "the formulas have too many branches to try"
            elif not self.test(point) and is_case and isinstance(self.failures[-1], PrecisionError):
                doubt = f"a branch cannot be evaluated, at {point_text(point)}: {self.failures[-1]}"
        if self.refutation is not None:
            return self.refutation
        failed = self.failures
        skipped = f"{len(failed)} of the points could not be evaluated: {failed[0]}" if failed else ""
        if len(self.agreed) < min(LEAST_POINTS, count):
            doubt = skipped or "too few points meet the conditions and ranges"
        return Outcome("undecided" if doubt else "agrees", len(self.agreed), remark=doubt or skipped)


def point_text(point: Mapping[Any, sp.Expr]) -> str:
    """Return exact values as they would be typed."""
    return ", ".join(f"{name} = {value}" for name, value in point.items())
