"""The Fourier series on a Bromwich line as a fixed rule: nodes, and weights that include its acceleration.

Because the rule is linear, rules in several variables multiply, and the error of one is not magnified by the others.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from symruin.numeric.bromwich import tail_weights


@dataclass(frozen=True)
class Rule:
    """f(x) is `factor` times the sum of weights[k] F(first + k step), over k from 1 - size to size - 1.

    `rival` holds the weights of a shorter rule on the same nodes. Both list only the k from 0 up.
    """

    first: Any
    step: Any
    factor: Any
    weights: Any
    rival: Any

    @property
    def size(self) -> int:
        return len(self.weights)

    def nodes(self) -> list[Any]:
        return [self.first + k * self.step for k in range(self.size)]


def bromwich_rule(x: Any, first: Any, plain: int, count: int, bits: int) -> Rule:
    """Return the rule on the line through `first`, with `plain` nodes summed plainly and `count` accelerated."""
    mp = x.context

    def weights(plain: int, count: int, padding: int) -> Any:
        tail, divisor = tail_weights(count)
        sizes = [1 << bits] * plain + [(weight << bits) // divisor for weight in tail] + [0] * padding
        return np.array([-size if k % 2 else size for k, size in enumerate(sizes)], dtype=object)

    factor, shorter = mp.ldexp(mp.exp(first * x) / x, -bits - 1), 3 + plain // 32
    rival = weights(plain - shorter, count - 2, shorter + 2)
    return Rule(first, mp.mpc(0, mp.pi / x), factor, weights(plain, count, 0), rival)


def node_counts(x: Any, nats: float, offset: float, stretch: float, height: float) -> tuple[int, int]:
    """Return `plain` and `count` for an error near exp(-nats), on the line at offset/x from the edge.

    Each accelerated node gains a factor of 5.8, and the plain sum passes the frequency `height`.
    """
    plain = max(int(stretch * (0.15 * nats + 0.3 * offset + 8)), int(x * height / math.pi) + 4)
    return plain, int(stretch * (0.57 * (nats + offset) + 4))
