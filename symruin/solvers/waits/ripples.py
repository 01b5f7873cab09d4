"""The ripples in the law of the number of claims, to which an accelerated series is blind.

A claim less the premiums of a wait is one step of a random walk. If the steps nearly lie on a lattice, as with a rare
long wait, their characteristic function falls and then rises again, and its phase there is the frequency of a ripple.
Such a peak is as wide as the one at 0, so an even grid finds it. This is an estimate, not a bound.
"""

from typing import Any

from symruin.kinds import Number
from symruin.numeric.horner import horner
from symruin.solvers.waits.terms import Terms

# Budgets: the points of the grid, and those for a transform that is an integral.
_MOST_POINTS, _MOST_INTEGRALS = 4_000, 32


def height_in_claims(terms: Terms, floor: Number, u: Number, n: Number, mean: Number, nats: float) -> Any:
    """Return the highest frequency, in radians for each claim, that may matter at the count n. `floor` is the tilt."""
    mp, small = n.context, 1 / (u + n * mean)
    c, zeros = terms.premium(mp), terms.zeros(mp)

    def transforms(b: Number) -> tuple[Any, Any]:
        root = mp.mpc(floor, b)
        claim = horner(zeros.top, root) / mp.fprod((root - pole) ** power for pole, power in zeros.poles)
        return claim, claim * terms.waits.series(c * (root + small), 1)[0]

    base = transforms(mp.zero)

    def losses(b: Number) -> tuple[Any, Any, Any]:
        """Return the loss of the claims alone and of the whole step, in units of what is negligible, and the phase."""
        claim, step = (value / start for value, start in zip(transforms(b), base, strict=True))
        return -n * mp.log(abs(claim)) / nats, -n * mp.log(abs(step)) / nats, abs(mp.arg(step))

    spacing, highest, deepest = small, mp.zero, mp.zero
    while losses(4 * spacing)[1] < 1:
        spacing *= 2
    for k in range(1, _MOST_INTEGRALS if terms.waits.integrated else _MOST_POINTS):
        own, loss, phase = losses(k * spacing)
        if own > 6:
            break
        if loss < min(deepest, 2):
            highest = max(highest, phase * 5 / 4)
        deepest = max(deepest, loss)
    return highest
