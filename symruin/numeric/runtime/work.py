"""The count of work done for one value, and the signals that ask for another run."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from symruin.errors import PrecisionError
from symruin.limits import MAX_WORK


class Unresolved(ArithmeticError):
    """The working precision cannot tell two numbers apart. A run at a higher one may."""


class Indistinct(Unresolved):
    """A divisor, or a number whose sign is asked for, cannot be told from 0."""


class Coincident(Unresolved):
    """Two roots of a polynomial cannot be told apart."""


class Swamped(Unresolved):
    """The radii of a recurrence have outgrown its values. Its errors, which can cancel, may be far smaller."""


class Work:
    """Counts operations, not seconds, so that a refusal is the same on every machine."""

    def __init__(self) -> None:
        self.spent = 0.0

    def restart(self) -> None:
        """Begin the count for a new value."""
        self.spent = 0.0

    def spend(self, operations: float, prec: int) -> None:
        """Record operations on numbers of `prec` bits."""
        self.spent += _weight(prec) * float(operations if operations < 2 * MAX_WORK else 2 * MAX_WORK)
        if self.spent > MAX_WORK:
            self.require(0, 0)

    @contextmanager
    def aside(self, allowed: float) -> Iterator[None]:
        """Give work that may be abandoned an allowance of its own."""
        spent, self.spent = self.spent, max(self.spent, MAX_WORK - allowed)
        try:
            yield
        finally:
            self.spent = spent

    def require(self, operations: float, prec: int) -> None:
        """Refuse, before they start, operations that would pass the limit."""
        if operations > MAX_WORK or prec > MAX_WORK or self.spent + cost(operations, prec) > MAX_WORK:
            raise PrecisionError("this value is past the limit on work: try fewer digits or another method")


def cost(operations: float, prec: int) -> float:
    """Return operations in units of one at low precision."""
    return float(operations * _weight(prec))


@lru_cache(maxsize=64)
def _weight(prec: int) -> float:
    """Python multiplies by Karatsuba's method."""
    return float(1 + (min(prec, MAX_WORK) / 1000) ** 1.6)
