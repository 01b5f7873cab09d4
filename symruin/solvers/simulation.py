"""Monte Carlo: count the ruined paths."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symruin.laws.sampling import double
from symruin.process import Process

# The most claims that are held at once, and the most paths that they belong to.
_BLOCK = 1 << 17
_BATCH = 1 << 14
# The chance that each end of the interval is on the wrong side.
_RISK = 0.025


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """So many `paths` from a `seed`, of which `ruined` were ruined. For a grid, every result is an array."""

    ruined: Any
    paths: int
    seed: int

    @property
    def estimate(self) -> Any:
        """The share of the paths that were ruined."""
        return self.ruined / self.paths

    @property
    def standard_error(self) -> Any:
        """The binomial standard error. If all paths end alike, it is that for one path that differs, and not 0."""
        least = 1 / max(self.paths, 2)
        share = np.clip(self.estimate, least, 1 - least)
        return _plain(np.sqrt(share * (1 - share) / self.paths))

    @cached_property
    def interval(self) -> tuple[Any, Any]:
        """The interval of Clopper and Pearson. It holds the probability at least 95% of the time, however small."""
        counts, places = np.unique(self.ruined, return_inverse=True)
        ends = np.array([_ends(int(count), self.paths) for count in counts]).reshape(-1, 2)
        low, high = (_plain(column[places].reshape(np.shape(self.ruined))) for column in ends.T)
        return low, high

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Simulation):
            return NotImplemented
        return (self.paths, self.seed) == (other.paths, other.seed) and np.array_equal(self.ruined, other.ruined)

    def __repr__(self) -> str:
        def shown(numbers: Any) -> str:
            return np.array2string(np.asarray(numbers), separator=", ", formatter={"float_kind": "{:.4g}".format})

        return (
            f"Simulation(estimate={shown(self.estimate)}, standard_error={shown(self.standard_error)}, "
            f"interval=({', '.join(map(shown, self.interval))}), paths={self.paths}, seed={self.seed})"
        )


def _plain(array: Any) -> Any:
    return array if array.ndim else float(array)


def _ends(count: int, paths: int) -> tuple[float, float]:
    return 1 - _upper_end(paths - count, paths), _upper_end(count, paths)


def _upper_end(count: int, paths: int) -> float:
    """Return the probability at which `count` successes or fewer have the chance _RISK."""
    if count == paths:
        return 1.0
    # Above count/paths the terms fall from the last, and are negligible 10 standard deviations before it.
    k = np.arange(count, max(count - 30 - 10 * math.isqrt(count), 0), -1)
    ratios = k / (paths - k + 1)
    ways = math.lgamma(paths + 1) - math.lgamma(count + 1) - math.lgamma(paths - count + 1)
    low, high = count / paths, 1.0
    while low < (p := (low + high) / 2) < high:
        last = math.exp(ways + count * math.log(p) + (paths - count) * math.log1p(-p))
        chance = last and last * (1 + np.cumprod(ratios * ((1 - p) / p)).sum())
        low, high = (p, high) if chance > _RISK else (low, p)
    return high


def count_ruined(process: Process, surpluses: np.ndarray, horizons: np.ndarray, paths: int, seed: int) -> np.ndarray:
    """Return how many paths are ruined, by horizon and then by surplus. Both rise, and all share the same paths."""
    random, premium = np.random.default_rng(seed), double(process.premium)
    claims, waits, mean_wait = process.claims.sampler, process.waits.sampler, double(process.usual_wait)
    if process.diffuses:
        return _count_with_diffusion(process, surpluses, horizons, paths, random)
    if not premium:
        # Atoms can then bring the surplus to exactly 0, which is not ruin, though their sum in doubles may exceed u.
        surpluses = surpluses * (1 + 1e-12)
    changes = np.zeros((len(horizons) + 1, len(surpluses) + 1), dtype=np.int64)
    for done in range(0, paths, _BATCH):
        # The loss is the claims less the premiums. Ruin from u is the first loss above u.
        time, loss, record = np.zeros((3, min(_BATCH, paths - done)))
        first = process.first_wait
        while len(time):
            expected = (horizons[-1] - time.mean()) / mean_wait
            shape = (int(min(_BLOCK // len(time), expected + 2)), len(time))
            gaps, sizes = (draw(random, math.prod(shape)).reshape(shape) for draw in (waits, claims))
            if first is not None:
                gaps[0], first = first.sampler(random, len(time)), None
            with np.errstate(over="ignore"):
                times, losses = time + gaps.cumsum(axis=0), loss + (sizes - premium * gaps).cumsum(axis=0)
            records = np.maximum.accumulate(np.vstack([record, losses]), axis=0)
            # A new record ruins each surplus from the old record up to itself, at each horizon from its time on.
            new = records[1:] > records[:-1]
            # Waits with atoms can put a claim on a horizon, which it must not miss by rounding.
            rows = np.searchsorted(horizons * (1 + 2**-40), times[new], side="right")
            np.add.at(changes, (rows, np.searchsorted(surpluses, records[:-1][new])), 1)
            np.add.at(changes, (rows, np.searchsorted(surpluses, records[1:][new])), -1)
            going = (times[-1] < horizons[-1]) & (records[-1] <= surpluses[-1])
            time, loss, record = times[-1][going], losses[-1][going], records[-1][going]
    return changes.cumsum(axis=0).cumsum(axis=1)[:-1, :-1]


def _count_with_diffusion(
    process: Process, surpluses: np.ndarray, horizons: np.ndarray, paths: int, random: np.random.Generator
) -> np.ndarray:
    """Return the same with no time step: between two claims, the greatest loss is that of a Brownian bridge.

    Each horizon cuts a wait short, which exponential waits forget.
    """
    premium, volatility, mean_wait = map(double, (process.premium, process.volatility, process.waits.mean))
    ruined = np.zeros((len(horizons), len(surpluses)), dtype=np.int64)
    for done in range(0, paths, _BATCH):
        time, loss, record = np.zeros((3, min(_BATCH, paths - done)))
        for row, horizon in enumerate(horizons):
            while len(going := np.flatnonzero((time < horizon) & (record < surpluses[-1]))):
                expected = (horizon - time[going].mean()) / mean_wait
                shape = (int(min(_BLOCK // len(going), expected + 2)), len(going))
                times = np.minimum(time[going] + random.exponential(mean_wait, shape).cumsum(axis=0), horizon)
                spans = np.diff(times, axis=0, prepend=time[None, going])
                sizes = np.where(times < horizon, process.claims.sampler(random, math.prod(shape)).reshape(shape), 0)
                moves = volatility * np.sqrt(spans) * random.standard_normal(shape) - premium * spans
                peaks = (moves + np.sqrt(moves**2 + 2 * volatility**2 * spans * random.exponential(1, shape))) / 2
                with np.errstate(over="ignore"):
                    losses = np.vstack([loss[going], moves + sizes]).cumsum(axis=0)
                record[going] = np.maximum(record[going], np.maximum(losses[:-1] + peaks, losses[1:]).max(axis=0))
                time[going], loss[going] = times[-1], losses[-1]
            ruined[row] += len(record) - np.searchsorted(np.sort(record), surpluses)
    return ruined
