"""The surplus as a Markov chain that counts phases, for phase-type laws. It needs no transform and no root.

Mark the surplus with a Poisson process at the claims' fastest rate beta, so that it starts with Poisson(beta u)
marks. Events come at the rate L = lambda + c beta, where lambda is the waits' fastest rate: each adds a mark, or
moves the wait on. A claim uses up marks, changing phase at each, and ruins the insurer if it outlasts them.
With pi_k the probability of ruin at event k, psi(u, t) is the sum of pi_k P(Poisson(L t) >= k).

Every step is a mean with positive weights, so the same table serves in integers and in doubles.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symruin.laws.phases import PhaseForm
from symruin.numeric.products import integer_product
from symruin.process import Process
from symruin.quantities import Quantity

# A weighted sum of arrays: the weights by source, and an integer that the sum is divided by, rounding down.
Row = tuple[list[tuple[Any, Any]], int]
# Turns exact weights into a row of integers or of floats.
RowMaker = Callable[[Mapping[Any, sp.Expr]], Row]


def combine(row: Row, sources: Any) -> Any:
    """Return one row's mean of its sources."""
    total: Any = None
    for source, weight in row[0]:
        part = sources[source] if weight == 1 else sources[source] * weight
        total = part if total is None else total + part
    return total if row[1] == 1 else total // row[1]


def _moves(form: PhaseForm, rate: sp.Expr, gain: sp.Expr) -> list[dict[Any, sp.Expr]]:
    """Return the probabilities of each phase's moves at one event of this rate."""
    rows: list[dict[Any, sp.Expr]] = [
        {**row, "end": leaving, ("gain", i): gain}
        for i, (row, leaving) in enumerate(zip(form.uniformised(rate - gain), form.exits, strict=True))
    ]
    return [{source: q / rate for source, q in row.items() if q != 0} for row in rows]


class Chain:
    """The rates and the exact moves of one process's chain."""

    def __init__(self, process: Process) -> None:
        claims, waits = process.claims.phase_form, process.waits.phase_form
        assert claims is not None and waits is not None
        self.mark_rate = claims.fastest
        self.event_rate = waits.fastest + process.premium * self.mark_rate
        self.claim_moves = _moves(claims, self.mark_rate, sp.S.Zero)
        self.wait_moves = _moves(waits, self.event_rate, process.premium * self.mark_rate)
        self.starts = [{i: p for i, p in enumerate(form.initial) if p != 0} for form in (claims, waits)]

    @property
    def sums(self) -> float:
        """The operations for one state. A phase that only passes on costs a copy."""
        return sum(
            len(row) + 1 if len(row) > 1 else 1 / 8 for row in (*self.claim_moves, *self.wait_moves, *self.starts)
        )

    def scale(self, quantity: Quantity) -> sp.Expr:
        """Return the factor that turns a probability into the quantity: the rate of events, and of marks for y."""
        return (self.event_rate if quantity.density else sp.S.One) * (
            self.mark_rate if quantity.penalty == "at y" else 1
        )

    def endings(self, row: RowMaker, dtype: Any, rewards: Iterable[Any]) -> Iterator[np.ndarray]:
        """Yield for k = 0, 1, ... the mean of rewards[k - n] over claims that end at a mark n <= k, by first phase."""
        rows, means = list(map(row, self.claim_moves)), np.zeros(len(self.claim_moves), dtype)
        for reward in rewards:
            yield means
            sources = dict([*enumerate(means), ("end", reward)])
            means = np.array([combine(moves, sources) for moves in rows], dtype)

    def table(self, row: RowMaker, penalty: np.ndarray, events: int, marks: int) -> np.ndarray:
        """Return the mean penalty of a ruin at event k + 1 from j marks, at [k, j], in the penalty's type. marks > 2.

        `penalty` is by the phase in which the claim crosses 0.
        Waiting at (k, j), with k events to come before the one that ruins, leads to (k - 1, j + 1), (k - 1, j) or
        a claim at (k, j); a claim at (k, j) leads to a claim at (k, j - 1) or a wait at (k - 1, j - 1). So all the
        states with one value of 2k + j can be computed at once, as arrays indexed by k.
        """
        claim_rows, wait_rows, (claim_start, wait_start) = (
            list(map(row, moves)) for moves in (self.claim_moves, self.wait_moves, self.starts)
        )

        def zeros(count: int) -> np.ndarray:
            return np.zeros((count, events + 1), dtype=penalty.dtype)

        # Column k + 1 holds the state k. The lists hold the last fronts, newest first.
        claim, table = zeros(len(claim_rows)), np.zeros(events * marks, dtype=penalty.dtype)
        waiting, fresh = [zeros(len(wait_rows)) for _ in range(2)], list(zeros(3))
        for front in range(2 * events + marks - 2):
            low, high = max(front - marks - events + 2, 0), min(front // 2, events - 1)
            here, before = slice(low + 1, high + 2), slice(low, high + 1)
            sources: dict[Any, Any] = dict(enumerate(claim[:, here].copy()))
            sources["end"] = fresh[2][before]
            for i, moves in enumerate(claim_rows):
                claim[i, here] = combine(moves, sources) if front else penalty[i]
            sources = dict(enumerate(waiting[1][:, before]))
            sources.update((("gain", i), states) for i, states in enumerate(waiting[0][:, before]))
            sources["end"] = combine(claim_start, claim[:, here])
            waiting[1][:, here] = [combine(moves, sources) for moves in wait_rows]
            waiting.reverse()
            fresh.insert(0, fresh.pop())
            fresh[0][here] = combine(wait_start, waiting[0][:, here])
            # Along a front, the flat index of the table grows by marks - 2.
            first, stride = max(low, (front - marks) // 2 + 1), marks - 2
            table[front + first * stride : front + high * stride + 1 : stride] = fresh[0][first + 1 : high + 2]
        return table.reshape(events, marks)


chain_of = lru_cache(maxsize=32)(Chain)


def read_out(
    penalties: np.ndarray, factors: Callable[[np.ndarray], Any], places: Sequence[np.ndarray], unit: int = 0
) -> np.ndarray:
    """Return the value at each cell, in floats, or in integers of 2**-unit that are rounded down twice for each table.

    `penalties` has a row for each y, and `factors` turns a penalty into two matrices, with rows for each u and each t,
    whose products are its values. `places` holds the cells' rows for u, t and y.
    """
    (by_u, by_t, by_y), total = places, np.zeros(len(places[0]), penalties.dtype)
    # A table is linear in the penalty. Make one for each penalty or for each phase, whichever are fewer.
    identity = np.identity(min(penalties.shape), penalties.dtype) * 2**unit
    basis, mixing = (penalties, identity) if len(penalties) == len(identity) else (identity, penalties)
    for penalty, weights in zip(basis, mixing.T, strict=True):
        left, right = factors(penalty)
        # A whole product of matrices costs less for each entry, above all in floats.
        if len(left) * len(right) <= (2 if unit else 8) * len(total):
            parts = (integer_product if unit else np.matmul)(left, right.T)[by_u, by_t]
        else:
            blocks = np.array_split(np.arange(len(total)), 1 + len(total) * left.shape[1] // 2**16)
            parts = np.concatenate([(left[by_u[b]] * right[by_t[b]]).sum(axis=1) for b in blocks])
        total += (parts >> unit) * weights[by_y] >> unit if unit else parts * weights[by_y]
    return total
