"""Time the derivation of each formula, and the series of 1/rho against `sympy.series`. Times are CPU seconds."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.cache import clear_cache

import symruin as sr
from symruin.symbols import alpha, beta, c, delta, lam, mu, p, rho, s, t, u, z

ORDER = 20


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    clear_cache()
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def derivations() -> Iterator[tuple[str, Callable[[], Any]]]:
    """Yield each derivation for each law, with every parameter a symbol."""
    q, rate = sp.symbols("q nu", positive=True)
    parts = [sr.Exponential(rate=own) for own in (alpha, beta, mu)]
    laws = {
        "exponential": parts[0],
        "Erlang(2)": sr.Erlang(2, rate=alpha),
        "Erlang(3)": sr.Erlang(3, rate=alpha),
        "mixed Erlang": sr.MixedErlang([p, q, 1 - p - q], rate=alpha),
        "two exponentials": sr.Mixture(parts[:2], [p, 1 - p]),
        "three exponentials": sr.Mixture(parts, [p, q, 1 - p - q]),
        "abstract": sr.AbstractLaw("f"),
    }
    for name, claims in laws.items():
        model = sr.CramerLundberg(claims, intensity=lam, premium_rate=c).symbolic
        for quantity in ("ruin_probability", "ruin_time_density"):
            for method in model.methods(quantity, t=1):
                yield f"{name}: {quantity}, {method}", partial(getattr(model, quantity), u, t, method=method)
        yield f"{name}: root_expansion", partial(model.root_expansion, sp.exp(-rho * t), delta)
        renewal = sr.SparreAndersen(claims, waits=sr.Erlang(2, rate=rate), premium_rate=c).symbolic
        yield f"{name}, Erlang(2) waits: double_transform", partial(renewal.double_transform, s, delta)
        yield f"{name}, Erlang(2) waits: moment 2", partial(renewal.ruin_time_moment, 0 if name == "abstract" else u, 2)
        if name != "abstract":
            yield f"{name}: ultimate ruin", partial(model.ruin_probability, u)
            yield f"{name}: deficit_cdf", partial(model.deficit_cdf, u)
            yield f"{name}, Erlang(2) waits: ultimate ruin", partial(renewal.ruin_probability, u)
            yield f"{name}, Erlang(2) waits: finite time", partial(renewal.ruin_probability, u, t)
        if name == "exponential":
            yield f"{name}: summary", partial(model.ruin_time_summary, u)
            yield f"{name}: moment k", partial(model.ruin_time_moment, u, sp.Symbol("k"))


def show_derivations() -> None:
    times = sorted(((timed(call)[0], name) for name, call in derivations()), reverse=True)
    print(f"{len(times)} formulas, median {times[len(times) // 2][0]:.2f} s. The slowest:")
    for seconds, name in times[:5]:
        print(f"{seconds:8.2f} s  {name}")


def show_series() -> None:
    """For Erlang(2) claims 1/rho solves a quadratic. Garcia's h(z) is its root that vanishes with z."""
    model = sr.CramerLundberg(sr.Erlang(2, rate=alpha), intensity=lam, premium_rate=c)
    radical = sp.sqrt(alpha**2 * lam**2 + 4 * c * lam * z**3)
    h = (alpha * lam - 2 * c * z**2 - radical) / (2 * alpha * (c * z**2 - lam * z - alpha * lam))
    ours, terms = timed(lambda: model.symbolic.inverse_root_series(-alpha, ORDER))
    theirs, series = timed(lambda: sp.series(h, z, 0, ORDER))
    if sp.expand(series.removeO() - sum(term * z**k for k, term in enumerate(terms))) != 0:
        raise AssertionError("the two series differ")
    print(f"\n{ORDER} coefficients of 1/rho for Erlang(2) claims: {ours:.3f} s")
    print(f"sympy.series gives the same in {theirs:.3f} s, which is {theirs / ours:.0f} times as long")


if __name__ == "__main__":
    show_derivations()
    show_series()
