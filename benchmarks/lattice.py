"""Print the cost of claims that are nothing but atoms: the worst of several models, and how time and memory grow.

Run it with no arguments for both tables, or with `worst` or `growth` for one.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np
import sympy as sp

import symruin as sr

LATTICES = {
    "constant": sr.Constant("3/2"),
    "1 or 2": sr.Discrete([1, 2], [0.6, 0.4]),
    "three amounts": sr.Discrete(["1/2", "3/2", 4], [0.7, 0.25, 0.05]),
    "a rare large one": sr.Discrete([1, 3, 10, 100], [0.6, 0.3, 0.09, 0.01]),
    "1 and sqrt(2)": sr.Discrete([1, "sqrt(2)"], [0.6, 0.4]),
}


def even(count: int) -> sr.Law:
    return sr.Discrete(range(1, count + 1), [sp.Rational(1, count)] * count)


def data(count: int) -> dict[str, sr.Law]:
    random = np.random.default_rng(1)
    lognormal = sr.Empirical(random.lognormal(0, 1, count))
    return {
        "lognormal": lognormal,
        "limited": lognormal.limited(3),
        "Pareto in cents": sr.Empirical(np.round(1000 * (1 + random.pareto(1.5, count)), 2)),
    }


def ruin(law: sr.Law, means: int, claims: object, digits: int) -> Callable[[], object]:
    """Return the call for a u of so many mean claims, and a horizon of so many claims."""
    model = sr.CramerLundberg(law, intensity=2, loading=0.2)
    u = sp.Rational(f"{means * float(law.mean):.4g}")
    return lambda: model.ruin_probability(u, sp.S(claims) / 2, digits=digits)


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def worst() -> None:
    lattices, samples = LATTICES | {"1 to 50": even(50)}, data(2000)
    for title, laws, claims, digits in (
        ("lattice, ultimate, 15 digits", lattices, sp.oo, 15),
        ("lattice, 20 claims, 15 digits", lattices, 20, 15),
        ("lattice, 100 claims, 15 digits", lattices, 100, 15),
        ("2,000 amounts, ultimate, 6 digits", samples, sp.oo, 6),
        ("2,000 amounts, 100 claims, 4 digits", samples, 100, 4),
    ):
        times = ((seconds(ruin(law, u, claims, digits)), name, u) for name, law in laws.items() for u in (1, 7, 20))
        spent, name, u = max(times)
        print(f"{title:38}{spent:7.2f} s   {name}, u = {u} mean claims", flush=True)


def tenfold() -> Iterator[tuple[str, list[Callable[[], object]]]]:
    few, sample = LATTICES["three amounts"], data(2000)["limited"]
    for horizon, claims in (("ultimate", sp.oo), ("finite", 20)):
        digits = 6 if claims == sp.oo else 4
        yield f"lattice, {horizon}, u", [ruin(few, u, claims, 15) for u in (20, 200, 2000)[: 2 + (claims == sp.oo)]]
        yield f"lattice, {horizon}, amounts", [ruin(even(count), 20, claims, 15) for count in (20, 200)]
        yield f"data, {horizon}, u", [ruin(sample, u, claims, digits) for u in (20, 200)]
        yield f"data, {horizon}, amounts", [ruin(data(n)["lognormal"], 20, claims, digits) for n in (2000, 20_000)]
    yield "lattice, finite, t", [ruin(few, 20, claims, 15) for claims in (50, 500)]
    yield "data, finite, t", [ruin(sample, 20, claims, 4) for claims in (50, 500)]


def growth() -> None:
    for title, calls in tenfold():
        print(f"{title:30}", *(f"{seconds(call):7.2f} s {megabytes(call):6.1f} MB" for call in calls), flush=True)


if __name__ == "__main__":
    for table in (worst, growth):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
