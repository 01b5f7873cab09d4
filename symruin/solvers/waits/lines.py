"""The transform at evenly spaced points of a vertical line. The roots at each are continued from the last."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from symruin.errors import PrecisionError
from symruin.kinds import Number
from symruin.limits import MAX_EXTRA_BITS
from symruin.numeric.runtime.precision import PRECISION_STEP
from symruin.numeric.runtime.work import Unresolved
from symruin.solvers.waits.terms import Node, Terms

# What a point of the line stands for: delta and z.
Meaning = Callable[[Any], tuple[Any, Any]]


class Line:
    """The points (offset + i pi k)/length. Cells share its nodes. The waits' delays repeat after `period` of them."""

    def __init__(self, terms: Terms, meaning: Meaning, offset: int, length: Fraction, period: int) -> None:
        self.terms, self.meaning, self.offset, self.length = terms, meaning, offset, length
        self.period, self.transforms = period, terms.transforms()
        self.nodes: dict[int, tuple[Node, Any]] = {}

    def at(
        self, k: int, point: Mapping[str, Fraction], floor: Number, prec: int, finish: Callable[..., Any], allowed: Any
    ) -> Any:
        """Return finish(machine, the sum at node k, that node), with an error up to allowed(its centre).

        The precision starts at `prec`, and rises as far as the node needs.
        """
        most, known = prec + MAX_EXTRA_BITS, self.nodes.get(k)
        # Neighbours need about the same precision.
        prec = max(prec, self.nodes[k - 1][0].machine.mp.prec) if k - 1 in self.nodes else prec
        while prec < most:
            try:
                node, place = known = known or self._node(k, floor, prec)
                ball = finish(node.machine, self.terms.value(node, point), place)
            except Unresolved:
                known, prec = None, prec + PRECISION_STEP * (prec // 64)
                continue
            mp, value = node.machine.mp, ball.mid
            if ball.radius <= (limit := allowed(value)):
                return value
            missing = mp.mag(ball.radius) - mp.mag(limit) if ball.is_clear or limit > abs(value) else mp.prec
            known, prec = None, max(prec, mp.prec + PRECISION_STEP * (int(missing + 8) // PRECISION_STEP + 1))
        raise PrecisionError("the inversion did not settle: the roots of Lundberg's equation were not found")

    def _node(self, k: int, floor: Number, prec: int) -> tuple[Node, Any]:
        machine = self.terms.machine(prec)
        mp = machine.mp
        place = (mp.mpc(self.offset, mp.pi * k) if k else mp.mpf(self.offset)) / machine.num(self.length)
        delta, z = self.meaning(place)
        self.nodes[k] = self.terms.node(machine, delta, self.transforms, z, self._guesses(k, floor), floor), place
        return self.nodes[k]

    def _guesses(self, k: int, floor: Number) -> list[Any]:
        """Return the roots that the last few nodes predict, by Newton's series for as long as its terms fall."""
        if k in self.nodes:
            return self.nodes[k][0].roots
        guesses, stride = [], self.period if 0 < self.period <= k else 1
        earlier = [self.nodes[j][0].roots for j in range(k - stride, k - 9 * stride, -stride) if j in self.nodes]
        for row in zip(*earlier, strict=True):
            guess, size, differences = row[0], None, list(row)
            while differences := [a - b for a, b in pairwise(differences)]:
                last, size = size, guess.context.mag(differences[0])
                if (last is not None and size >= last) or (guess + differences[0]).real <= floor:
                    break
                guess += differences[0]
            guesses.append(guess)
        return guesses
