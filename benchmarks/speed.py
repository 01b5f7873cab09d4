"""symruin beside the baseline, as ratios of CPU time. Every result is checked, and every timed model is new.

Run it with one BLAS thread, as `make bench` does.
"""

import itertools
import os
import statistics
import subprocess
import sys
import time
import tracemalloc
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import baseline
import mpmath
import numpy as np
from scipy.linalg import block_diag

import symruin as sr

LAWS = {
    "1 phase": [(1, 1, 1)],
    "2 phases": [("1/3", 1, "1/2"), ("2/3", 1, 2)],
    "3 phases": [(1, 3, 3)],
}
TWO = LAWS["2 phases"]
_serial = itertools.count(1)


def fresh_premium():
    """Return a premium rate near 1.1 that no earlier model had, so that no cache answers for the work."""
    rounds, step = divmod(next(_serial), 97)
    return Fraction(1100 + step, 1000) + Fraction(rounds, 10_000)


def model(parts, premium):
    laws = [sr.Erlang(shape, rate=rate) for _, shape, rate in parts]
    claims = sr.Mixture(laws, [weight for weight, _, _ in parts]) if len(laws) > 1 else laws[0]
    return sr.CramerLundberg(claims, intensity=1, premium_rate=premium)


def timed(work, repeats=3):
    """Return the least CPU time of work(premium), with the premium and the result of the last run."""
    times = []
    for _ in range(repeats):
        premium, start = fresh_premium(), time.process_time()
        result = work(premium)
        times.append(time.process_time() - start)
    return min(times), premium, result


def check(values, expected, digits):
    with mpmath.workdps(digits + 20):
        for value, true in zip(np.ravel(values), np.ravel(expected), strict=True):
            if not abs(mpmath.mpf(value) / mpmath.mpf(true) - 1) < mpmath.mpf(10) ** -digits:
                raise SystemExit(f"wrong result: {value} against {true}")


class Race(NamedTuple):
    """One job, with the seconds that symruin and the baseline take."""

    work: str
    ours: float
    theirs: float

    @property
    def ratio(self):
        return self.theirs / self.ours


@cache
def single_values():
    """Return the nine races for psi(u, t) at 30 digits."""
    for method in ("walk", "inversion"):  # load what is imported on first use
        model([(1, 2, 5)], 7).ruin_probability(1, 1, method=method)

    def race(name, u, t):
        parts = LAWS[name]
        ours, c, value = timed(lambda c: model(parts, c).ruin_probability(u, t, digits=30), 5)
        check(value, baseline.finite_time(parts, 1, c, 40)(u, t), 30)
        theirs = timed(lambda c: baseline.finite_time(parts, 1, c, 30)(u, t), 5)[0]
        return Race(f"psi({u}, {t}), 30 digits, {name}", ours, theirs)

    return [race(name, u, t) for name in LAWS for u, t in [(1, 2), (20, 50), (20, 1000)]]


@cache
def curves(phases):
    """Return the races for psi(u) at 1,000 points in doubles, for laws with so many phases and a mean near 1."""
    u, half, even = np.linspace(0, 50, 1000), phases // 2, Fraction(1, phases)
    laws = {
        "Erlang": [(1, phases, phases)],
        "two Erlangs": [("1/2", half, 2 * half), ("1/2", phases - half, Fraction(2 * (phases - half), 3))],
        "exponentials": [(even, 1, Fraction(1, 2) + 2 * k * even) for k in range(phases)],
    }

    def race(name, parts):
        def curve(c):
            return model(parts, c + Fraction(21, 100)).ruin_probability(u, dtype=float)

        ours, c, values = timed(curve)
        initial = np.concatenate([np.eye(shape)[0] * float(Fraction(weight)) for weight, shape, _ in parts])
        generator = block_diag(*(float(rate) * (np.eye(shape, k=1) - np.eye(shape)) for _, shape, rate in parts))
        theirs, _, expected = timed(lambda _: baseline.phase_type_in_doubles(initial, generator, 1, float(c) + 0.21, u))
        # The baseline does not hold 12 digits, so a sample goes to the roots too.
        check(values, expected, 9)
        check(values[::333], model(parts, c + Fraction(21, 100)).ruin_probability(u[::333], method="roots"), 12)
        return Race(f"psi(u) at 1,000 points in doubles, {phases} phases: {name}", ours, theirs)

    return list(itertools.starmap(race, laws.items()))


def grids():
    """Return the races for tables, against the baseline's time for one value."""
    one = timed(lambda c: baseline.finite_time(TWO, 1, c, 30)(20, 50))[0]
    u, t = np.arange(1, 51)[:, None] * Fraction(2, 5), np.arange(1, 51) * 2
    ours, c, table = timed(lambda c: model(TWO, c).ruin_probability(u, t, digits=30), 2)
    check(table[::24, ::24], model(TWO, c).ruin_probability(u[::24], t[::24], digits=35, method="inversion"), 30)
    races = [Race("50 by 50 table, 30 digits, 2 phases", ours, 2500 * one)]

    u, t = np.linspace(0, 20, 200)[:, None], np.linspace(0.5, 100, 200)
    ours, c, surface = timed(lambda c: model(TWO, c).ruin_probability(u, t, dtype=float))
    check(surface[::99, ::99], model(TWO, c).ruin_probability(u[::99], t[::99], method="inversion"), 12)
    return [*races, Race("200 by 200 surface in doubles, against one value", ours, one)]


def rows():
    """Return (work, figure, target) for each target of rational claims."""
    ratios = [race.ratio for race in single_values()]
    nine = "Rational psi(u, t) at 30 digits, nine cases: times faster"
    found = [
        (f"{nine}, the worst", min(ratios), "at least 3"),
        (f"{nine}, the median", statistics.median(ratios), "at least 10 with `fast`"),
    ]
    for phases, target in ((100, "at least 10"), (20, "at least 5")):
        erlang, *_ = races = curves(phases)
        work = f"{phases} phases at 1,000 u in doubles: times faster"
        found.append((f"{work}, Erlang", erlang.ratio, target))
        found.append((f"{work}, the worst of three laws", min(race.ratio for race in races), target))
    return found


def import_time(package):
    code = f"import time; start = time.process_time(); import {package}; print(time.process_time() - start)"
    # An installed package has its bytecode, so let the first run write it.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return min(float(subprocess.check_output([sys.executable, "-c", code], env=environment)) for _ in range(4))


def peak_memory(work):
    tracemalloc.start()
    work(fresh_premium())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def growth():
    def value(u=10, t=100, digits=15, parts=TWO, **keywords):
        return lambda c: model(parts, c).ruin_probability(u, t, digits=digits, **keywords)

    def grid(size, **keywords):
        return value(np.linspace(0, 20, size + 1)[1:, None], np.linspace(2, 100, 50), **keywords)

    cases = [
        ("u from 10 to 100", value(), value(u=100), ""),
        ("t from 100 to 1,000", value(), value(t=1000), ""),
        ("t from 100 to 10,000,000", value(), value(t=10**7), 3),
        ("digits from 15 to 150", value(), value(digits=150), ""),
        ("phases from 2 to 20", value(parts=[(1, 2, 2)]), value(parts=[(1, 20, 20)]), ""),
        ("cells from 300 to 3,000", grid(6), grid(60), 12),
        ("cells in doubles from 50,000 to 500,000", grid(1000, dtype=float), grid(10_000, dtype=float), 12),
    ]
    print("\n| Growth | Seconds | Times | Peak MB | Times | At most |\n|---|---|---|---|---|---|")
    for name, small, large, target in cases:
        (a, b), (m, n) = (timed(work, 2)[0] for work in (small, large)), map(peak_memory, (small, large))
        print(
            f"| {name} | {a:.3f} to {b:.3f} | {b / a:.1f} | {m:.1f} to {n:.1f} | {n / m:.1f} | {target} |", flush=True
        )


if __name__ == "__main__":
    print(f"mpmath's integers: {mpmath.libmp.BACKEND}\n\n| Work | Figure | Target |\n|---|---|---|")
    for work, figure, target in rows():
        print(f"| {work} | {figure:.3g} | {target} |")
    print("\n| Work | symruin, s | Baseline, s | Times faster |\n|---|---|---|---|", flush=True)
    imports = Race("`import symruin`, against `import sympy`", import_time("symruin"), import_time("sympy"))
    for race in (*single_values(), *curves(3), *curves(20), *curves(100), *grids(), imports):
        print(f"| {race.work} | {race.ours:.4f} | {race.theirs:.3f} | {race.ratio:.3g} |")
    growth()
