"""The Fourier series on a Bromwich line as a fixed rule: nodes, and weights that include its acceleration.

Because the rule is linear, rules in several variables multiply, and the error of one is not magnified by the others.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from symruin.numeric.bromwich import _weights


@dataclass(frozen=True)
class Rule:
    """f(x) is `factor` times the sum of weights[k] F(first + k step)/2**bits, over k from 1 - size to size - 1.

    `rival` holds the weights of a shorter rule on the same nodes. Both list only the k from 0 up.
    """

    first: Any
    step: Any
    factor: Any
    weights: Any
    rival: Any
    bits: int

    @property
    def size(self) -> int:
        return len(self.weights)

    def nodes(self) -> list[Any]:
        return [self.first + k * self.step for k in range(self.size)]


def bromwich_rule(x: Any, edge: Any, offset: float, nats: int, stretch: float, height: float, bits: int) -> Rule:
    """Return the rule for a transform analytic right of `edge`, with an error near exp(edge x - nats).

    The line lies offset/x from the edge. The plain sum passes `height`, and `stretch` multiplies the nodes.
    """
    mp = x.context
    plain, count = node_counts(x, nats, stretch, height)

    def weights(plain: int, count: int, padding: int) -> Any:
        tail, divisor = _weights(count)
        sizes = [1 << bits] * plain + [(weight << bits) // divisor for weight in tail] + [0] * padding
        return np.array([-size if k % 2 else size for k, size in enumerate(sizes)], dtype=object)

    first = edge + offset / x
    factor = mp.ldexp(mp.exp(first * x) / x, -bits - 1)
    shorter = 2 + int(stretch)
    return Rule(first, mp.mpc(0, mp.pi / x), factor, weights(plain, count, 0), weights(plain - shorter, count - 2, shorter + 2), bits)


def node_counts(x: Any, nats: int, stretch: float, height: float) -> tuple[int, int]:
    """Return how many nodes are summed plainly, and how many more with acceleration."""
    plain = max(int(stretch * (0.45 * nats + 8)), int(x * height / math.pi) + 4)
    return plain, int(stretch * (0.65 * nats + 6))
