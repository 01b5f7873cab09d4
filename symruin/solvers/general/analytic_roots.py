"""The roots of Lundberg's equation as values, for claims whose transform is not rational."""

from functools import cache
from typing import Any

from symruin.errors import UnsupportedError
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.polyroots import in_order
from symruin.numeric.runtime.precision import bits_for, settle
from symruin.parsing.text import shorten
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.general.root_search import RightRoots, left_root
from symruin.solvers.general.system import Claims
from symruin.solvers.rational.polynomial_roots import LundbergRoots
from symruin.value import Value, make_value


def lundberg_roots(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[LundbergRoots[Value]]:
    """Return the roots on the right at each cell's delta."""
    claims = Claims(process)

    @cache
    def roots(place: int, bits: int) -> list[Any]:
        claims.work.restart()
        delta, rough = cells[place]["delta"], claims.system(96)
        # Roots in a crowd move by a root of the error in p.
        system = claims.system(bits * min(process.right_count, 3) + rough.lost_at(approximate(delta, rough.mp)))
        found = RightRoots(system).at(approximate(delta, system.mp)).roots
        return in_order(system.mp, found, bits_for(digits) + 14)

    def value(place: int, k: int) -> Value:
        return make_value(*settle(lambda bits, _: roots(place, bits)[k], digits), digits, "roots")

    return [
        LundbergRoots(right=tuple(value(place, k) for k in range(process.right_count)), left=())
        for place in range(len(cells))
    ]


def adjustment_coefficient(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the R > 0 for which -R solves Lundberg's equation at delta = 0, or say why there is none."""
    claims, decay = Claims(process), process.claims.tail_decay()
    if process.certain_ruin:
        raise UnsupportedError("there is no adjustment coefficient unless the loading is positive: ruin is certain")
    if decay is None:
        raise UnsupportedError(
            f"cannot tell for which r > 0 E[exp(r X)] is finite for {shorten(process.claims, 200)}, and so "
            "whether an adjustment coefficient exists. ruin_probability works as it is"
        )
    if decay == 0:
        raise UnsupportedError(
            f"there is no adjustment coefficient: {shorten(process.claims, 200)} has a heavy tail, so "
            "E[exp(r X)] is infinite for every r > 0 and ruin_probability falls more slowly than any exponential"
        )

    def run(bits: int, _: int) -> Any:
        claims.work.restart()
        root, found = left_root(claims.system(bits), 0, bits - 8)
        if found is None:
            raise UnsupportedError(
                f"cannot tell whether an adjustment coefficient exists: E[exp(r X)] seems to end at {float(root):.6g}"
                ", and Lundberg's equation has no root before that, unless it is very close to it"
            )
        if not found:
            raise UnsupportedError(
                "there is no adjustment coefficient at this loading: E[exp(r X)] is infinite beyond "
                f"r = {float(root):.6g}, and Lundberg's equation has no root up to there. A smaller loading has one"
            )
        return root

    return [make_value(*settle(run, digits), digits, "roots")] * len(cells)
