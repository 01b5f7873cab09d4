"""Run a compiled formula in interval arithmetic, with enclosed roots. `docs/proofs.md` has the argument."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

from symruin.compat import interval_context, interval_ends
from symruin.errors import PrecisionError, UnsupportedError
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.bridge import Program
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.polyroots import RootMemory, polynomial_roots
from symruin.numeric.runtime.precision import bits_for, digits_in, first_precision
from symruin.numeric.runtime.work import Unresolved, Work

_SEPARATION_TRIES = 4  # a budget of higher precisions: a multiple root never separates


class _IntervalMachine(Machine):
    """Every operation returns a box that holds the true value. One that cannot raises UnsupportedError."""

    def __init__(self, prec: int, work: Work, memory: dict[str, RootMemory]) -> None:
        super().__init__(prec, work, memory)
        self.points, self.mp = self.mp, interval_context(prec, self.mp)
        self.slack = 1 + self.mp.mpf([-1, 1]) / 2 ** (prec - 4)

    def ball(self, value: Any) -> Any:
        if isinstance(value, int | Fraction):
            return self.mp.mpf(value.numerator) / value.denominator
        return value

    def add(self, *terms: Any) -> Any:
        return sum(terms, self.mp.zero)

    def exp(self, value: Any) -> Any:
        # The slack allows mpmath's elementary functions an error of several units in the last place.
        value = self.ball(value)
        size = self.mp.exp(value.real) * self.slack
        if not isinstance(value, self.mp.mpc):
            return size
        return size * self.mp.mpc(*(wave(value.imag) + (self.slack - 1) for wave in (self.mp.cos, self.mp.sin)))

    def constant(self, name: str) -> Any:
        return +getattr(self.mp, name)

    def middle(self, box: Any) -> Any:
        return sum(interval_ends(box, self.points)) / 2

    def sqrt(self, value: Any) -> Any:
        if isinstance(value, self.mp.mpc) or not value.a >= 0:
            raise Unresolved("a square root of a number that is not known to be positive")
        return self.mp.sqrt(value)

    def log(self, value: Any) -> Any:
        if isinstance(value := self.ball(value), self.mp.mpc) or not value.a > 0:
            raise Unresolved("a logarithm of a number that is not known to be positive")
        return self.mp.log(value) * self.slack

    def extreme(self, side: int, *values: Any) -> Any:
        boxes, best = [self.ball(value) for value in values], max if side > 0 else min
        if not all(isinstance(box, self.mp.mpf) for box in boxes):
            self._refuse()
        return self.mp.mpf([best(box.a for box in boxes), best(box.b for box in boxes)])

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent if type(exponent) is int else self._refuse()

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise UnsupportedError("no proved bound is known for a function in this formula")

    function = part = nearest = factorial = binomial = sign = series = integral = zeros = nonzero = _refuse

    def all_roots(self, name: str, coefficients: Callable[[], Sequence[Any]]) -> list[Any]:
        """Return disjoint boxes, each with one root: a disc of radius n |p/p'| about any point holds a root."""
        iv, poly = self.mp, list(coefficients())
        while poly[0] == 0:
            del poly[0]
        if 0 in poly[0]:
            raise Unresolved("the degree of a polynomial is not certain")
        middles = [self.middle(part) for part in poly]
        boxes = []
        for root in polynomial_roots(
            self.points, lambda: middles, self.work, self.memory.setdefault(name, RootMemory())
        ):
            centre, value, slope = iv.mpc(iv.mpf(root.real), iv.mpf(root.imag)), iv.zero, iv.zero
            for part in poly:
                value, slope = value * centre + part, slope * centre + value
            if not abs(slope).a > 0:
                raise Unresolved("a polynomial has roots too close to enclose apart")
            spread = iv.mpf([-1, 1]) * ((len(poly) - 1) * abs(value) / abs(slope)).b
            boxes.append(iv.mpc(centre.real + spread, centre.imag + spread))
        if any(0 in (a - b).real and 0 in (a - b).imag for a, b in combinations(boxes, 2)):
            raise Unresolved("a polynomial has roots too close to enclose apart")
        # The coefficients are real, so the lone root in a box that is its own mirror image is real.
        return [box.real if box.imag.a == -box.imag.b else box for box in boxes]

    def roots(self, key: tuple[Any, ...], side: str, count: int, coefficients: Callable[[], Sequence[Any]]) -> Any:
        def find() -> list[Any]:
            every = self.all_roots(key[0], coefficients)
            first = 0 if side == "left" else len(every) - count
            # The family must be the right roots, and its first member the right one. The rest enter symmetrically.
            # A first member below the real axis ties with its conjugate, and comes before it.
            is_pair = count > 1 and isinstance(every[first], self.mp.mpc) and every[first].imag.b < 0
            for cut in {first, first + 1 + is_pair, first + count} - {0, len(every)}:
                if not max(box.real.b for box in every[:cut]) < min(box.real.a for box in every[cut:]):
                    raise Unresolved("the real parts of two roots are too close to rank")
            return every[first : first + count]

        return self._family(key, count, find)


class Encloser:
    """Encloses one formula's real value at many rational points. Not for two threads."""

    def __init__(self, program: Program) -> None:
        self.program, self.runner = program, program.runner()
        self._memory: dict[str, RootMemory] = {}
        self._machines: dict[int, _IntervalMachine] = {}

    def __call__(self, values: Mapping[str, Fraction], digits: int) -> tuple[Any, Any]:
        """Return a midpoint and a proved bound on its error."""
        target, work, unresolved, best = bits_for(digits), self.runner.work, 0, 0
        prec = first = first_precision(digits)
        work.restart()
        while prec <= max(8 * first, first + MAX_EXTRA_BITS):
            machine = self._machines.get(prec) or self._machines.setdefault(
                prec, _IntervalMachine(prec, work, self._memory)
            )
            prec *= 2
            try:
                box = machine.ball(self.runner.raw(machine, {**self.program.pinned, **values}))
            except (Unresolved, ZeroDivisionError) as cause:
                if (unresolved := unresolved + 1) > _SEPARATION_TRIES:
                    raise UnsupportedError(f"no proved bound was found: {str(cause) or 'a division by zero'}") from None
                continue
            except AttributeError:
                raise UnsupportedError("no proved bound is known for a function in this formula") from None
            if 0 not in box.imag:
                raise UnsupportedError("a bound is proved only for a real value, and this one is complex")
            mp = machine.points
            middle = machine.middle(box.real)
            # The imaginary part is only known to be small, so it counts as error.
            ends = [interval_ends(part, mp) for part in (box.real - machine.mp.mpf(middle), box.imag)]
            error = mp.fadd(*(mp.fsub(high, low, prec=53, rounding="u") for low, high in ends), prec=53, rounding="u")
            if mp.isfinite(error) and error <= mp.ldexp(abs(middle), -target):
                return middle, error
            best = max(best, mp.mag(middle) - mp.mag(error)) if middle and mp.isfinite(error) else best
        raise PrecisionError("the enclosure did not become narrow enough", digits_in(best))
