"""Ultimate values for thousands of atoms, to about 9 digits, from a renewal equation on a grid.

Each quantity solves f(x) = g(x) + the integral of k(y) f(x - y) over 0 < y < x. It is tilted so that it tends to a
constant, and taken to be straight between the nodes, of which u is one. The kernel is integrated with each atom at its
own place, and the Fourier transform solves the equations. A straight line misses f, kinks and all, by at most h**2/8
times the variation of its slope in each cell. The same equation carries that to u, which estimates the error with no
comparison of two grids.
"""

from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from symruin.errors import PrecisionError
from symruin.numeric.convolution import smooth_size
from symruin.parsing.exact import sign
from symruin.process import Process
from symruin.quantities import Cell, Quantity
from symruin.solvers.arguments import nearby_fraction, scale_order
from symruin.solvers.atoms.doubles import Doubles, OnGrid, out_of_reach
from symruin.solvers.atoms.sums import too_much
from symruin.theory.ultimate.scale import mean_gain
from symruin.value import Value

_FEWEST, _MOST = 2**11, 2**20  # cells
# The transform is 4 times as long as the grid, and damped by so many nats along it. What wraps round is below 1e-13.
_DAMPING = 7.5
_NOISE = 3e-12
# A cell is at most this part of a mean claim, and of the length in which a tilt grows by e.
_COARSEST = 1 / 8
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


def solve(process: Process, quantity: Quantity, cells: list[Cell], digits: int) -> list[Value]:
    """Return ultimate ruin or survival, the transform, or a scale function at each cell."""
    values = []
    for cell in cells:
        delta, order, weight = cell.get("delta", sp.S.Zero), None, sp.S.One
        if quantity.complement or "kind" in cell:
            order, weight = (0, mean_gain(process)) if quantity.complement else scale_order(cell)
        if not delta.is_real or order not in (None, -1, 0, 1):
            raise too_much()
        model = Doubles(process, delta)
        if order == 1 and _is_misplaced(process, model, cell["u"]):
            raise PrecisionError("the slope jumps at an amount that a grid cannot tell from u")
        factor = Fraction(1)
        if order is not None and order >= 0:
            factor = nearby_fraction(weight, 64) / model.intensity / model.unit ** (order + 1)
        values.append(Equation(model, model.money(cell["u"]), order).refined(digits).value(digits, factor))
    return values


def _is_misplaced(process: Process, model: Doubles, u: sp.Expr) -> bool:
    """Say whether rounding to doubles changes the number of amounts up to u."""
    count = bisect_right(process.claims.atom_list() or (), 0, key=lambda atom: sign(atom[0] - u) or 0)
    return bool(count != np.searchsorted(model.amounts, model.money(u), "right"))


class Equation:
    """The equation of the transform of the time of ruin. An `order` of 0 makes it that of W, 1 of W', and -1 of Z."""

    def __init__(self, model: Doubles, u: float, order: int | None = None) -> None:
        self.model, self.u, self.order, self.noise = model, u, order, _NOISE
        self.tilt = model.decay if order is None else -model.rho
        self.discount = model.rho if order is None else 0.0

    def refined(self, digits: int, on_grid: Callable[[int], OnGrid] | None = None) -> OnGrid:
        """Return the value from a grid that is fine enough, or say how many digits the finest would give."""
        cells = max(_FEWEST, self.u * max(1, abs(self.tilt) + self.discount) / _COARSEST)
        if cells > _MOST:
            raise PrecisionError("u is too many mean claims for a grid, or delta is too large")
        while (found := (on_grid or self.on_grid)(cells := smooth_size(int(cells)))).digits() < digits:
            # The margin makes sure that the digits which a refusal names are given.
            reached = max(found.digits(), found.digits(_MOST / cells / 1.5))
            if cells == _MOST or (digits > found.digits(1.5 * _MOST / cells) and reached):
                raise out_of_reach(reached)
            cells = min(cells * min(max(1.1 * found.finer_for(digits), 1.5), 32 if reached else 8), _MOST)
        return found

    @cached_property
    def _tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Just below each atom: E[exp(-discount (X - x)); X > x], and its integral from there on."""
        amounts, heights = self.model.amounts, self.model.chances.tolist()
        gaps = np.diff(amounts)
        for k, factor in reversed(list(enumerate(np.exp(-self.discount * gaps).tolist()))):
            heights[k] += factor * heights[k + 1]
        areas = np.array(heights[1:]) * self._span(gaps)
        return np.array([*heights, 0]), np.concatenate([np.cumsum(areas[::-1])[::-1], [0, 0]])

    def _span(self, gaps: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.discount * gaps) / self.discount if self.discount else gaps

    def _next_atom(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the index of the next atom, the distance to it, and exp(tilt x) over the premium rate."""
        amounts = self.model.amounts
        place, inside = np.searchsorted(amounts, x, "right"), np.minimum(x, amounts[-1])
        tilt = np.exp(self.tilt * (inside if self.order is None else x)) / self.model.premium
        return place, amounts[np.minimum(place, len(amounts) - 1)] - inside, tilt

    def _kernel(self, x: np.ndarray) -> np.ndarray:
        place, gap, tilt = self._next_atom(x)
        heights = self._tails[0][place]
        return tilt * (heights * np.exp(-self.discount * gap) if self.order is None else heights + self.model.delta)

    def fall(self, x: np.ndarray) -> np.ndarray:
        """Return the integral of exp(-discount z) P(X > x + z) over z > 0."""
        place, gap, _ = self._next_atom(x)
        return self._tails[1][place] + self._tails[0][place] * self._span(gap)

    def _forcing(self, x: np.ndarray) -> np.ndarray:
        """For Z, the equation is that of Z - 1."""
        tilt = self._next_atom(x)[2]
        if self.order is None:
            return tilt * self.fall(x)
        return tilt * self.model.delta * x if self.order < 0 else tilt

    def _hats(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the kernel's integrals against the falling and the rising line of each cell."""
        amounts, step = self.model.amounts, nodes[1]
        ends = np.sort(np.concatenate([nodes, amounts[amounts < nodes[-1]]]), kind="stable")
        if self.order is None or not self.model.delta:
            ends = ends[: np.searchsorted(ends, amounts[-1], "right")]
        starts, widths = ends[:-1], np.diff(ends)
        cell = np.minimum(np.searchsorted(nodes, starts, "right") - 1, len(nodes) - 2)
        mass, moment = np.zeros((2, len(starts)))
        for place, weight in _GAUSS:
            part = weight * widths * self._kernel(starts + place * widths)
            mass += part
            moment += part * (starts - nodes[cell] + place * widths) / step
        return np.bincount(cell, mass - moment, len(nodes) - 1), np.bincount(cell, moment, len(nodes) - 1)

    def solver(self, cells: int) -> tuple[np.ndarray, Callable[..., tuple[np.ndarray, ...]]]:
        """Return the nodes, and the map from a forcing term and its errors to the solution, its errors and bends."""
        nodes = np.arange(cells + 2) * (self.u / cells)
        falling, rising = self._hats(nodes)
        damping = np.exp(np.arange(cells + 1) * (-_DAMPING / cells))

        def forward(values: np.ndarray) -> np.ndarray:
            return np.fft.rfft(values * damping, 4 * cells)

        def back(spectrum: np.ndarray) -> np.ndarray:
            return np.fft.irfft(spectrum)[: cells + 1] / damping

        resolvent = 1 / (1 - forward(falling + np.concatenate([[0], rising[:-1]])))

        def solution(forcing: np.ndarray, inherited: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
            # The hat at 0 has only one half.
            f = back(forward(forcing - forcing[0] * falling) * resolvent)
            bends = np.abs(np.diff(f, 2))
            bends = np.concatenate([2 * bends[:1], bends, 2 * bends[-1:]])
            # Twice the bound, since a second difference can hide some of the variation.
            errors = forward(bends / 4) * (resolvent - 1)
            return f, np.abs(back(errors if inherited is None else errors + forward(inherited) * resolvent)), bends

        return nodes[:-1], solution

    def on_grid(self, cells: int) -> OnGrid:
        """Return the value from so many cells."""
        if not self.u:
            number = float(self._forcing(np.zeros(1))[0])
            return OnGrid(number, 0, self.noise * number)
        with np.errstate(under="ignore"):
            nodes, solution = self.solver(cells)
            f, errors, bends = solution(self._forcing(nodes))
        noise = self.noise * np.abs(f).max() * (1 + self.u / 30)
        if self.order == 1:
            return self._slope(nodes, f, errors + bends, errors[-1], noise)
        return OnGrid(
            f[-1] + (np.exp(self.tilt * self.u) if self.order == -1 else 0), errors[-1], noise, -self.tilt * self.u
        )

    def _slope(self, nodes: np.ndarray, f: np.ndarray, between: np.ndarray, error: float, noise: float) -> OnGrid:
        """c W'(u) is (lambda + delta) W(u) less lambda E[W(u - X)]."""
        model, count = self.model, np.searchsorted(self.model.amounts, self.u, "right")
        places, rate = self.u - model.amounts[:count], 1 + model.delta
        weights = model.chances[:count] * np.exp(self.tilt * model.amounts[:count])
        number = rate * f[-1] - weights @ np.interp(places, nodes, f)
        error = rate * error + weights @ np.interp(places, nodes, between)
        return OnGrid(
            number / model.premium, error / model.premium, 2 * rate * noise / model.premium, -self.tilt * self.u
        )
