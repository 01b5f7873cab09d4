"""Where the renewal equations of the moments of the time of ruin start, in the classical model.

The moment m_k of the premiums up to ruin solves m_k = k T m_(k-1) + K * m_k, where T integrates from x on and K is the
kernel of the probability of ruin m_0. As T (K * f) is K * T f + T f(0) T K, each power of T on a moment solves the same
equation, with a forcing term that needs the values at 0.
"""

from collections.abc import Callable
from functools import cache
from typing import Any


def moment_starts(fall: Callable[[int], Any], kernel: Callable[[int], Any]) -> Callable[[int, int], Any]:
    """Return the map from k and j to T**j m_k at 0, given T**j at 0 of the forcing term of m_0, and of K.

    For exponential claims with the mean 1 and a loading of 1, psi(0) is 1/2, and the integral of psi is 1.

    >>> start = moment_starts(lambda j: 0.5, lambda j: 0.5)
    >>> start(0, 0), start(0, 1)
    (0.5, 1.0)
    """

    @cache
    def start(k: int, j: int) -> Any:
        own = k * start(k - 1, j + 1) if k else fall(j)
        own += sum(start(k, i) * kernel(j - i + 1) for i in range(1, j))
        return own / (1 - kernel(1)) if j else own

    return start
