"""One run of the inversion for a block of cells. The transform is that of `general/numerator.py`."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from symruin.errors import PrecisionError
from symruin.laws.inspection.scout import Scout, height_in_time
from symruin.laws.on_arrays import number
from symruin.numeric.filtered import Aim, Line, mirrored
from symruin.numeric.horner import horner
from symruin.numeric.pairs import Pair
from symruin.numeric.runtime.work import Work
from symruin.numeric.tracked import Tracked, joined
from symruin.quantities import Quantity
from symruin.solvers.arrays.equation import Equation
from symruin.solvers.arrays.tilts import Tilt

# Budgets: the nodes of one line, and the entries of the table of the transform, in all and at once.
_MOST_NODES = 4000
_MOST_ENTRIES = 3_000_000
_BLOCK = 2**13
# The weights of a line with more places than this take too much memory to keep for other blocks.
_KEPT_PLACES = 32
# The gains differ a little, so that no node of one variable meets a node of another.
_GAINS = {"u": 1.0, "t": 0.93, "y": 0.87}

# Distinct values of an argument in rising order, each as high + i low.
Places = tuple[complex, ...]


class Estimate(NamedTuple):
    """Values by t and by u, with their rounding errors, and how far the rival rules of each variable move them."""

    values: Tracked
    gaps: dict[str, np.ndarray]


def _tracked(places: Places) -> Tracked:
    return Tracked(Pair(np.real(places), np.imag(places)), roundings=0.5)


class Runs:
    """Makes runs for one quantity, and keeps what they can share."""

    def __init__(self, equation: Equation, quantity: Quantity) -> None:
        self.equation, self.quantity, self.process = equation, quantity, equation.process
        self._scout = cache(lambda law, shift: Scout(law, Work(), shift))
        self._line = lru_cache(maxsize=64)(self._new_line)
        self._claims = lru_cache(maxsize=64)(lambda line: [*map(mirrored, self._on_line(line))])
        self._roots = lru_cache(maxsize=64)(lambda line: equation.right_roots(line.nodes))

    def estimate(self, places: Mapping[str, Places], aims: Mapping[str, Aim], tilt: Tilt) -> Estimate:
        """Return the values at all the places in u and t, for one y or delta. `aims` names the variables to invert."""
        heights, edges = self._heights(places, aims, tilt), tilt._asdict()
        lines = {name: self._line(name, places[name], aims[name], edges.get(name, 0.0), heights[name]) for name in aims}
        if math.prod(2 * lines[name].size for name in "ut" if name in lines) > 2 * _MOST_ENTRIES:
            raise PrecisionError("too many nodes")
        delta = lines["t"].nodes if "t" in lines else _tracked(places.get("delta", (0j,)))
        roots = self._roots(lines["t"]) if "t" in lines else self.equation.right_roots(delta)
        table, *others = (self._in_surplus(lines, delta, roots, rule) for rule in range(3 if "y" in lines else 1))

        def in_time(table: Tracked, rule: int = 0) -> Tracked:
            if "t" in lines:
                weights = lines["t"].weights[:, rule]
                table = (weights if self.quantity.density else weights / delta[:, None]).moved(np.transpose) @ table
            return table.moved(np.real)

        values = in_time(table[:, 0])
        rivals = {
            "u": lambda rule: in_time(table[:, rule]),
            "t": lambda rule: in_time(table[:, 0], rule),
            "y": lambda rule: in_time(others[rule - 1][:, 0]),
        }
        gaps = {name: np.maximum(*((rivals[name](rule) - values).size for rule in (1, 2))) for name in lines}
        for name, line in lines.items():
            if len(places[name]) > _KEPT_PLACES:
                del line.weights
        return Estimate(1 - values if self.quantity.complement else values, gaps)

    def _heights(self, places: Mapping[str, Places], aims: Mapping[str, Aim], tilt: Tilt) -> dict[str, float]:
        """Return the frequency that the plain terms of each line must pass. A ripple is largest at the first place."""
        first, motion = {name: each[0].real for name, each in places.items()}, self.equation.rough_motion
        edges, claims = {"u": tilt.u, "y": 0.0}, self.process.claims
        heights = {x: self._scout(claims, edges[x]).height(first[x], aims[x].nats) for x in aims if x != "t"}
        if "t" in aims:
            shift = max(motion.wait_argument(*tilt), self.equation.last_pole + 1 / first["t"]) if tilt.u else 0.0
            scouts = self._scout(claims, tilt.u), self._scout(self.process.waits, shift)
            speed = max(motion.premium, abs(motion.speed(tilt.u)))
            heights["t"] = height_in_time(*scouts, speed, first["u"], first["t"], aims["t"].nats)
        return {name: float(height) for name, height in heights.items()}

    def _new_line(self, name: str, places: Places, aim: Aim, edge: float, height: float) -> Line:
        line = Line(_tracked(places), aim._replace(gain=aim.gain * _GAINS[name]), edge, height)
        if line.size > _MOST_NODES:
            raise PrecisionError("too many nodes")
        return line

    def _on_line(self, line: Line) -> tuple[Tracked, Tracked]:
        return line.nodes, self.equation.claims(line.nodes, True)[0]

    def _penalty(self, s: Tracked, p: Tracked, deficit: Line | None, rule: int) -> Tracked:
        """Return the transform W of the expected penalty at some s, where the claims' transform is p."""
        if deficit is None:
            return (1 - p) / s * int(self.quantity.penalty != "oscillation")
        b, at_b = self._claims(deficit)
        weights = mirrored(deficit.weights[:, rule]) * 0.5
        weights = weights if self.quantity.density else weights / b[:, None]
        blocks = (slice(k, k + 64) for k in range(0, len(s.size), 64))
        return joined([((at_b - p[k, None]) / (s[k, None] - b) @ weights)[:, 0] for k in blocks])

    def _in_surplus(self, lines: Mapping[str, Line], delta: Tracked, roots: Tracked, rule: int) -> Tracked:
        """Return the Gerber-Shiu function by delta, rule in u, and u. `rule` is the one in y.

        Its transform is (A W - lost s - q)/(B - A p), where the polynomial q makes the top 0 at the roots.
        """
        equation, motion, deficit = self.equation, self.equation.motion, lines.get("y")
        has_origin = self.quantity.penalty in ("one", "oscillation", "up to y")
        lost = motion.half_variance * has_origin
        nodes = [roots[:, j] for j in range(roots.size.shape[1])]
        # The values of q at the roots, where p = B/A.
        terms = []
        for root in nodes:
            top, bottom = (horner(poly, motion.wait_argument(root, delta)) for poly in (equation.top, equation.bottom))
            terms.append(self._penalty(root, bottom / top, deficit, rule) * top - root * lost)
        if len(nodes) < self.process.right_count:
            # The root at 0, where W is a limit.
            nodes.append(zero := delta * 0)
            mean = zero + number(self.process.claims.mean) * (self.quantity.penalty != "oscillation")
            terms.append((self._penalty(zero, zero + 1, deficit, rule) if deficit else mean) * equation.top[-1])
        # Divided differences turn the values into the coefficients of Newton's form.
        for order in range(1, len(nodes)):
            for j in range(len(nodes) - 1, order - 1, -1):
                terms[j] = (terms[j] - terms[j - 1]) / (nodes[j] - nodes[j - order])
        if "u" not in lines:
            # The value at u = 0 is the limit of s times the transform.
            return (-terms[-1] / (-motion.premium) ** len(nodes))[:, None, None]
        s, p = self._claims(lines["u"])
        penalty, moving = self._penalty(s, p, deficit, rule), motion.wait_argument(s, 0)
        weights = mirrored(lines["u"].weights.moved(lambda part: part.reshape(len(part), -1))) * 0.5

        def rows(k: slice) -> Tracked:
            w = moving + delta[k, None]
            q: Any = terms[-1][k, None] if nodes else 0
            for node, term in zip(nodes[-2::-1], terms[-2::-1], strict=True):
                q = (s - node[k, None]) * q + term[k, None]
            # B leads with 1, which saves a product.
            top, bottom = horner(equation.top, w), w + equation.bottom[1]
            bottom = horner([bottom, *equation.bottom[2:]], w)
            return (penalty * top - s * lost - q) / (bottom - p * top) @ weights

        count = max(_BLOCK // len(s.size), len(weights.size[0]) // 4, 16)
        table = joined([rows(slice(k, k + count)) for k in range(0, len(delta.size), count)])
        return table.moved(lambda part: part.reshape(len(part), 3, -1))
