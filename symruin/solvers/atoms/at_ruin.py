"""The deficit, Parisian ruin and the moments of the time of ruin for thousands of atoms, on the grid of `renewal.py`.

Each solves the equation of the probability of ruin with another forcing term, as in `solvers/kinks/ultimate.py`.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from symruin.errors import PrecisionError
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.atoms.doubles import Doubles, OnGrid
from symruin.solvers.atoms.renewal import Equation
from symruin.solvers.moment_starts import moment_starts
from symruin.theory.ultimate.summary import STATISTICS, Summary, central_terms
from symruin.value import Value

# The rounding of a forcing term, as a share of the noise of a grid.
_ROUNDING = 1e-3
_MOST_ORDER = 8  # a budget: each order is one more equation


def deficit_cdf(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability of ruin with a deficit of at most y."""
    model = Doubles(process)

    def value(cell: Cell) -> Value:
        y = min(model.money(cell["y"]) if cell["y"].is_finite else math.inf, model.amounts[-1])
        return _Difference(model, model.money(cell["u"]), model, 1, y, 1 / y).refined(digits).value(digits)

    return [value(cell) for cell in cells]


def exponential_delay(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return the probability of Parisian ruin."""
    model = Doubles(process)

    def value(cell: Cell) -> Value:
        delayed = Doubles(process, cell["rate"])
        share = (1 - 1 / model.premium) * model.premium * delayed.rho / delayed.delta
        loss = (1 + 1 / delayed.rho) * _loss(model) ** 2
        return _Difference(model, model.money(cell["u"]), delayed, share, 0, loss).refined(digits).value(digits)

    return [value(cell) for cell in cells]


def moment(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return a moment of the time of ruin."""
    model = Doubles(process)

    def value(cell: Cell) -> Value:
        moments = _Moments(model, model.money(cell["u"]), order := int(cell["k"]))
        return moments.refined(digits, partial(moments.moment, order)).value(digits, model.intensity**-order)

    return [value(cell) for cell in cells]


def summary(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
    """Return the statistics of the time of ruin, given ruin."""
    model = Doubles(process)
    units = {"mean": 1 / model.intensity, "variance": model.intensity**-2}

    def values(moments: _Moments) -> Summary[Value]:
        # The last statistic has the fewest digits, and so a refusal names what all of them have.
        found = {name: moments.refined(digits, partial(moments.statistic, name)) for name in reversed(STATISTICS)}
        return Summary(*(found[name].value(digits, units.get(name, Fraction(1))) for name in STATISTICS))

    return [values(_Moments(model, model.money(cell["u"]), 4)) for cell in cells]


def _loss(model: Doubles) -> float:
    """Return the factor by which the rounding of the premium rate shows in the loading."""
    if model.premium < 1 + 1e-9:
        raise PrecisionError("the method 'grid' needs a positive loading for this quantity")
    return model.premium / (model.premium - 1)


class _Difference(Equation):
    """The equation of ruin, less `share` times the forcing term of `other` at x + `further`.

    The subtraction magnifies rounding by about `loss`.
    """

    def __init__(self, model: Doubles, u: float, other: Doubles, share: float, further: float, loss: float) -> None:
        super().__init__(model, u)
        self._other, self._share, self._further = Equation(other, u), share, further
        self.noise *= 1 + _ROUNDING * loss * model.amounts[-1]

    def fall(self, x: np.ndarray) -> np.ndarray:
        return super().fall(x) - self._share * self._other.fall(x + self._further)


class _Moments(Equation):
    """The moments up to an order, from the equations of `solvers/moment_starts.py`."""

    def __init__(self, model: Doubles, u: float, most: int) -> None:
        super().__init__(model, u)
        if most > _MOST_ORDER:
            raise PrecisionError(f"the method 'grid' gives moments up to the order {_MOST_ORDER}")
        self.most, self.noise = most, self.noise * (most + 1) * (1 + _ROUNDING * _loss(model))
        self.moment: Callable[..., OnGrid] = cache(self._moment)
        at_zero = cache(lambda times: float(self._integrated_kernel(times, np.zeros(1))[0]))
        self._start = moment_starts(lambda times: at_zero(times + 1), at_zero)

    @cached_property
    def _excesses(self) -> list[np.ndarray]:
        """Just below each atom x: E[max(X - x, 0)**j]/j!, for each j. All terms are positive."""
        gaps, rows = np.append(np.diff(self.model.amounts), [0, 0]), [self._tails[0]]
        for j in range(1, self.most + 2):
            parts = [np.roll(row, -1) * gaps ** (j - i) / math.factorial(j - i) for i, row in enumerate(rows)]
            rows.append(np.cumsum(np.sum(parts, axis=0)[::-1])[::-1])
        return rows

    def _integrated_kernel(self, times: int, x: np.ndarray) -> np.ndarray:
        """Return the kernel, integrated so many times from x on, and then tilted."""
        place, gap, tilt = self._next_atom(x)
        rows = enumerate(self._excesses[: times + 1])
        return tilt * sum(row[place] * gap ** (times - i) / math.factorial(times - i) for i, row in rows)

    def _moment(self, order: int, cells: int) -> OnGrid:
        pace = self.model.premium**-order
        if not self.u:
            return OnGrid(number := pace * self._start(order, 0), 0, self.noise * number)
        with np.errstate(under="ignore"):
            nodes, solution = self.solver(cells)
            kernels = [self._integrated_kernel(times, nodes) for times in range(order + 2)]
            f, errors = kernels[-1], np.zeros(len(nodes))
            for k, j in enumerate(range(order, -1, -1)):
                forcing = max(k, 1) * f + sum(self._start(k, i) * kernels[j - i + 1] for i in range(1, j + 1))
                f, errors, _ = solution(forcing, k * errors)
        noise = self.noise * np.abs(f).max() * (1 + self.u / 30)
        return OnGrid(pace * f[-1], pace * errors[-1], pace * noise, -self.tilt * self.u)

    def statistic(self, name: str, cells: int) -> OnGrid:
        """Return a statistic. Its errors are the sum of what those of the moments do to it."""
        needed, combine = STATISTICS[name]
        moments = [self.moment(k, cells) for k in range(needed + 1)]

        def moved(place: int, by: float) -> float:
            numbers = np.array([each.number + by * (k == place) for k, each in enumerate(moments)])
            return combine([sum(central_terms(list(numbers / numbers[0]), k)) for k in range(needed + 1)], np.sqrt)

        with np.errstate(all="ignore"):
            number = moved(0, 0)
            error = sum(abs(moved(k, each.error) - number) for k, each in enumerate(moments))
            noise = sum(abs(moved(k, each.noise) - number) for k, each in enumerate(moments))
        return OnGrid(number, error, noise) if math.isfinite(error + noise) else OnGrid(1, 1, 0)
