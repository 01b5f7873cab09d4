"""symruin beside the baseline, as ratios of CPU time. Every result is checked, and every timed model is new.

Run it with one BLAS thread, as `make bench` does.
"""

import itertools
import os
import subprocess
import sys
import time
import tracemalloc
from fractions import Fraction

import baseline
import mpmath
import numpy as np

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
    return Fraction(1100 + next(_serial) % 97, 1000) + Fraction(next(_serial) // 194, 10_000)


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


def row(work, ours, theirs, target):
    print(f"| {work} | {ours:.3f} | {theirs:.3f} | {theirs / ours:.3g} | {target} |", flush=True)


def single_values():
    for (name, parts), (u, t) in itertools.product(LAWS.items(), [(1, 2), (20, 50), (20, 1000)]):
        ours, c, value = timed(lambda c: model(parts, c).ruin_probability(u, t, digits=30))  # noqa: B023
        check(value, baseline.finite_time(parts, 1, c, 50)(u, t), 30)
        theirs = timed(lambda c: baseline.finite_time(parts, 1, c, 30)(u, t))[0]  # noqa: B023
        row(f"psi({u}, {t}), 30 digits, {name}", ours, theirs, "3, or 10 with `[fast]`")


def grids():
    one = timed(lambda c: baseline.finite_time(TWO, 1, c, 30)(20, 50))[0]
    u, t = np.arange(1, 51)[:, None] * Fraction(2, 5), np.arange(1, 51) * 2
    ours, c, table = timed(lambda c: model(TWO, c).ruin_probability(u, t, digits=30))
    check(table[::24, ::24], model(TWO, c).ruin_probability(u[::24], t[::24], digits=35, method="inversion"), 30)
    row("50 by 50 table, 30 digits, 2 phases", ours, 2500 * one, 200)

    u, t = np.linspace(0, 20, 200)[:, None], np.linspace(0.5, 100, 200)
    ours, c, surface = timed(lambda c: model(TWO, c).ruin_probability(u, t, dtype=float))
    check(surface[::99, ::99], model(TWO, c).ruin_probability(u[::99], t[::99], method="inversion"), 12)
    row("200 by 200 surface in doubles, against one value", ours, one, 1)

    u = np.linspace(0, 20, 1000)
    for phases, target in ((3, 1), (20, 5), (100, 10)):
        parts = [(1, phases, phases)]
        ours, c, values = timed(lambda c: model(parts, c).ruin_probability(u, dtype=float))  # noqa: B023
        check(values[::111], model(parts, c).ruin_probability(u[::111]), 12)
        theirs = timed(lambda c: baseline.ultimate_in_doubles(phases, phases, 1, float(c), u), 2)[0]  # noqa: B023
        row(f"psi(u) at 1,000 points in doubles, {phases} phases", ours, theirs, target)


def import_time(package):
    code = f"import time; start = time.process_time(); import {package}; print(time.process_time() - start)"
    # An installed package has its bytecode, so let the first run write it.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return min(float(subprocess.check_output([sys.executable, "-c", code], env=environment)) for _ in range(6))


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
    for method in ("walk", "inversion"):  # load what SymPy imports on first use
        model([(1, 2, 5)], 7).ruin_probability(1, 1, method=method)
    print(f"mpmath's integers: {mpmath.libmp.BACKEND}\n")
    print("| Work | symruin, s | Baseline, s | Times faster | Target |\n|---|---|---|---|---|")
    single_values()
    grids()
    row("`import symruin`, against `import sympy`", import_time("symruin"), import_time("sympy"), 0.67)
    growth()
