"""The lattice on which the waits' atoms and kinks lie, and with them those of the time of ruin."""

import math
from functools import lru_cache
from itertools import pairwise

import sympy as sp

from symruin.errors import UnsupportedError
from symruin.laws.pieces import common_step
from symruin.process import Process

_APART = 10_000  # closer to a jump, the disagreement of two sums understates their error by more than the guard digits
_FEW = 4  # break points, and waits whose kinks count


@lru_cache(maxsize=64)
def lattice_step(process: Process) -> sp.Expr | None:
    """Return the step, if every wait is a multiple of one."""
    atoms = [law.atom_list() for law in (process.waits, process.first_law)]
    return None if None in atoms else common_step([place for each in atoms for place, _ in each or ()])


@lru_cache(maxsize=64)
def kink_step(process: Process) -> sp.Expr | None:
    """Return the step, if there are atoms or kinks and all lie at multiples of one."""
    return common_step([*process.waits.break_points(), *process.first_law.break_points()])


def check_no_jump(process: Process, t: sp.Expr, density: bool) -> None:
    """Refuse a time at or next to one where the quantity may jump: a Fourier series would give the jump's middle."""
    first, step = process.first_law, kink_step(process)
    if not (density or first.has_atoms()):
        return
    recurring = [step * sp.floor(t / step + sp.S.Half)] if process.waits.has_atoms() and step is not None else []
    for place in (*recurring, *first.break_points()):
        if abs(t - place) * _APART < place:
            raise UnsupportedError(
                f"the waits' law may make this jump at t = {place}: "
                f"ask for a time to one side of it, by at least 1 part in {_APART:,}"
            )


def most_gain(
    process: Process, t: float, density: bool, offset: float, nats: float, nodes: float, most: float
) -> float:
    """Estimate the nats that a `windowed` series at t gains from `nodes` to `most` terms, on the line offset/t.

    The sum of m waits has a kink at each sum of their break points, whose terms fall like a power that grows with m.
    """
    breaks = [float(place) for place in process.waits.break_points()]
    if not 0 < len(breaks) <= _FEW:
        return math.inf
    width = min(b - a for a, b in pairwise([0, *breaks]))
    kinks, places = list[tuple[float, int]](), {float(place) for place in process.first_law.break_points()}
    for power in range(2 - density, 2 - density + _FEW):
        kinks += [(place / t - 1, power) for place in places]
        places = {place + each for place in places for each in breaks}

    def fall(count: float) -> float:
        power, window = math.log1p(count * width / t), (math.pi * count) ** 2 / (16 * nats)
        return min(order * power + away * offset + away**2 * window for away, order in kinks)

    return fall(most) - fall(nodes) if kinks else math.inf
