"""Run a compiled formula at a point: directly, or as a limit where it divides by zero."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from symruin.errors import ModelError, PrecisionError, SymruinError
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.machine import Machine
from symruin.numeric.runtime.polyroots import RootMemory
from symruin.numeric.runtime.precision import PRECISION_STEP, Settled, bits_for, first_precision, settle
from symruin.numeric.runtime.work import Coincident, Indistinct, Swamped, Unresolved, Work

# The machines that a runner keeps, and the values of definitions in all of them.
_MACHINES = 16
_MOST_KEPT = 700_000
# The precision to which a single run may go to get past a cancellation.
_MOST_INSISTED = 2**14
# A limit of a formula without jumps is tried from many directions only if it took less work than this.
_CHEAP_LIMIT = 30_000
# So many clear values that share no digit have no limit that could be found.
_LIMIT_FAILURES = 4


# Asked for a result when runs show no digit. Its argument says whether one of them met an undecided number.
Rescue = Callable[[bool], Settled | None]


class _Singular(Exception):
    """The formula divides by zero, or has a multiple root."""


class Runner:
    """Evaluates one compiled formula at many points, sharing its definitions between them. Not for two threads.

    `formula(machine, *values)` takes the values of `names`.
    `one_sided` names the parameters that cannot be negative, and `fixed` those that are integers.
    `length` is the size in bits of the longest number written in the formula, and `jumps` says whether a case
    in it depends on a parameter. `integrates` says whether it has an integral.
    """

    def __init__(
        self,
        formula: Callable[..., Any],
        names: Iterable[str],
        one_sided: Iterable[str] = (),
        fixed: Iterable[str] = (),
        length: int = 0,
        jumps: bool = False,
        integrates: bool = False,
    ) -> None:
        self.formula, self.names = formula, tuple(names)
        self.one_sided, self.fixed, self.length, self.jumps = set(one_sided), set(fixed), length, jumps
        self.integrates, self.work = integrates, Work()
        self._memory: dict[str, RootMemory] = {}
        self._machines: dict[tuple[int, int, bool, bool], Machine] = {}

    def machine(self, prec: int, split: int = 0, exactly: bool = False, shaken: bool = False) -> Machine:
        """Return the machine for one precision. The least recently used ones are dropped."""
        key = (prec, split, exactly, shaken)
        machine = self._machines.pop(key, None) or Machine(prec, self.work, self._memory, *key[1:])
        while len(self._machines) >= _MACHINES or sum(m.stored for m in self._machines.values()) > _MOST_KEPT:
            del self._machines[next(iter(self._machines))]
        self._machines[key] = machine
        return machine

    def raw(self, machine: Machine, values: Mapping[str, Any]) -> Any:
        """Return the result of one run in the machine's own kind of number."""
        machine.tidy()
        return self.formula(machine, *(values[name] for name in self.names))

    def once(self, machine: Machine, values: Mapping[str, Any]) -> Any:
        """Return the result of one run as plain mpmath numbers, with no check of their digits."""
        return machine.num(machine.insist(lambda: self.raw(machine, values), _MOST_INSISTED))

    def attempt(self, machine: Machine, values: Mapping[str, Any], moves: Mapping[str, Fraction] | None = None) -> Any:
        """Return the ball from one run, or None at a singularity. A move is a part of the parameter, or of 1."""
        machine.moved = moves = moves or {}
        try:
            point = {name: value(machine) if callable(value) else value for name, value in values.items()}
            point |= {name: point[name] + (point[name] or 1) * step for name, step in moves.items()}
            result = self.raw(machine, point)
        except SymruinError:
            raise
        except (OverflowError, MemoryError) as error:
            raise PrecisionError(f"a function in the formula cannot be evaluated here: {error}") from None
        except ZeroDivisionError:
            return None
        except TypeError:
            raise ModelError("the formula needs a real number where these values give a complex one") from None
        finally:
            machine.moved = {}
        return machine.mp.convert(result) if type(result) is float else result

    def value(self, values: Mapping[str, Any], digits: int, rescue: Rescue = lambda undecided: None) -> Settled:
        """Return the value and an estimate of its error.

        A parameter is a Fraction, or a function that gives its ball on a machine.
        """
        exactly = undecided = shaken = False
        # A huge or a tiny argument can cost as many bits as its size has.
        sizes = (abs(v.numerator.bit_length() - v.denominator.bit_length()) for v in values.values() if not callable(v))
        spare = max(sizes, default=0) // 256 * 256

        def run(prec: int, failures: int) -> Any:
            nonlocal exactly, undecided, shaken
            try:
                # Exact fractions are slow, and serve only where a number may be 0.
                machine = self.machine(prec + spare * bool(failures), 0, exactly or failures > 3, shaken)
                result = self.attempt(machine, values)
            except Unresolved as error:
                # A case must be chosen by a radius that holds all the error.
                shaken = shaken or (isinstance(error, Swamped) and not self.jumps)
                exactly, undecided = exactly or isinstance(error, Indistinct), True
                if not (failures and isinstance(error, Coincident)):
                    raise
                result = None
            if result is None:
                raise _Singular
            return result

        # A quadrature ends with far more bits than it has confirmed, and a few more can double its nodes.
        first = first_precision(max(digits, 15), 24) if self.integrates else 0
        try:
            return settle(run, digits, lambda: rescue(undecided), first)
        except _Singular:
            return self._limit(values, digits, rescue)

    def _limit(self, values: Mapping[str, Any], digits: int, rescue: Rescue) -> Settled:
        """Return the limit at a point.

        The parameters are moved by an amount that shrinks from run to run, more slowly than the rounding error, to
        alternate sides. The value that this gives must then hold from other directions too.
        """
        lengths = [
            max(v.numerator.bit_length(), v.denominator.bit_length()) for v in values.values() if not callable(v)
        ]
        base = bits_for(digits) + PRECISION_STEP + 2 * min(max([self.length, *lengths]), 1000)
        runs: list[tuple[Machine, dict[str, Fraction]]] = []
        sizes: list[int] = []
        before, splits = self.work.spent, False

        def run(prec: int, failures: int) -> Any:
            nonlocal splits
            if failures >= _LIMIT_FAILURES <= len(sizes):
                raise PrecisionError("the digits did not settle: the limit may be zero, or undefined")
            nudge = math.isqrt(base * (base + prec))
            machine = self.machine(prec + 2 * nudge, nudge * splits, failures > 1)
            machine.scales.clear()
            runs.append((machine, self._moves(values, nudge, len(runs))))
            try:
                result = self.attempt(machine, values, runs[-1][1])
            except Coincident:
                if splits:
                    raise
                # No parameter moves these roots apart.
                splits = True
                del runs[-1]
                return run(prec, failures)
            if result is None:
                raise ModelError("the formula is not defined at these values: it divides by zero")
            if isinstance(result, Ball) and result.is_clear:
                sizes.append(result.size)
            return result

        try:
            result = settle(run, digits, lambda: None if sizes else rescue(True))
        except PrecisionError as error:
            if len(sizes) > 3 and sizes[-1] > sizes[-2] + 1 > sizes[-3] + 2:
                raise ModelError("the formula has a pole at these values") from None
            if len(sizes) < _LIMIT_FAILURES or error.reached or abs(sizes[-1] - sizes[-3]) > 16:
                raise
        else:
            machine, moves = runs[-1]
            thorough = self.jumps or self.work.spent - before < _CHEAP_LIMIT
            others = self._others(machine, values, moves) if thorough else ()
            if all(self._agrees(*other, values, result[0], digits) for other in others):
                return result
        raise ModelError("the formula divides by zero at these values, and has no limit there")

    def _sides(self, values: Mapping[str, Any], name: str) -> tuple[int, ...]:
        return (1,) if name in self.one_sided and values[name] == 0 else (1, -1)

    def _moves(self, values: Mapping[str, Any], nudge: int, turn: int) -> dict[str, Fraction]:
        moves = {}
        for place, name in enumerate(sorted(set(self.names) - self.fixed)):
            sides = self._sides(values, name)
            size = 101 + (place + 1) ** 2 * (2 * turn + 9) % 97
            moves[name] = Fraction(sides[(turn + place) % len(sides)] * size, 128 << nudge)
        return moves

    def _others(
        self, machine: Machine, values: Mapping[str, Any], moves: dict[str, Fraction]
    ) -> Iterator[tuple[Machine, dict[str, Fraction]]]:
        """Yield other ways to the point."""
        if scale := max(machine.scales, default=0):
            # A shorter step, in case a tiny constant in the formula hides within the usual one.
            finer = self.machine(machine.mp.prec + 4 * scale, 2 * machine.mp.prec * bool(machine.split))
            yield finer, {name: step / (1 << 2 * scale) for name, step in moves.items()}
        if len(moves) > 1:
            # All come together. Then one comes alone, or much sooner than the rest, or from its other side.
            least = min(map(abs, moves.values()))
            yield machine, {name: least * (1 + k * least) for k, name in enumerate(moves)}
            for name, step in moves.items():
                yield from ((machine, way) for way in ({name: step}, {**moves, name: step * abs(step)}))
                if -1 in self._sides(values, name):
                    yield machine, {**moves, name: -step}

    def _agrees(
        self, machine: Machine, moves: Mapping[str, Fraction], values: Mapping[str, Any], value: Any, digits: int
    ) -> bool:
        """Say whether one more run fails to contradict a limit. A way along the singularity says nothing."""
        try:
            other = self.attempt(machine, values, moves)
        except Unresolved:
            return True
        if not isinstance(other, Ball):
            return other is None or other == value
        gap = other - machine.ball(value) if machine.mp.isfinite(value) else other
        return not (value and gap.is_clear) or gap.size < machine.mp.mag(value) - bits_for(digits - 3)
