"""Time the wider models at 15 digits, for claims with three phases. Each call is cold, and the worst model counts."""

import time
from collections.abc import Callable
from itertools import count

import sympy as sp

import symruin as sr

LAWS = [
    sr.Erlang(3, rate=3),
    sr.Mixture([sr.Exponential(rate=rate) for rate in ("1/2", 2, 7)], ["1/5", "1/2", "3/10"]),
    sr.PhaseType([1, 0, 0], [[-4, 4, 0], [0, -4, 4], [1, 0, -4]]),
]
DIFFUSING = {
    "ruin_probability(5)": lambda m: m.ruin_probability(5),
    "ruin_probability(5, cause=...)": lambda m: m.ruin_probability(5, cause="oscillation"),
    "ruin_time_transform(5, 0.05)": lambda m: m.ruin_time_transform(5, 0.05),
    "scale_function(5, 0.05)": lambda m: m.scale_function(5, 0.05),
    "reach_probability(5, 9)": lambda m: m.reach_probability(5, 9),
    "dividends(5, 9, 0.05)": lambda m: m.dividends(5, 9, 0.05),
    "Parisian, exponential delay": lambda m: m.parisian_ruin_probability(5, sr.Exponential(rate=2)),
    "optimal_barrier(0.01)": lambda m: m.optimal_barrier(0.01),
    "ruin_probability(5, 20)": lambda m: m.ruin_probability(5, 20),
    "ruin_time_density(5, 20, cause=...)": lambda m: m.ruin_time_density(5, 20, cause="claim"),
    "Parisian, fixed delay": lambda m: m.parisian_ruin_probability(5, 2),
}
RENEWING = {
    "ruin_probability(5)": lambda m: m.ruin_probability(5),
    "ruin_probability(5, 20)": lambda m: m.ruin_probability(5, 20),
    "claim_count_probability(5, 20)": lambda m: m.claim_count_probability(5, 20),
}
WAITS = {
    "Gamma waits": {"waits": sr.Gamma("5/2", rate=2)},
    "Inverse Gaussian": {"waits": sr.InverseGaussian(mean="4/5", shape=2)},
    "Constant waits": {"waits": sr.Constant("4/5")},
    "Stationary Erlang": {"waits": sr.Erlang(2, rate=3), "first_wait": "stationary"},
}
# Each model has a loading of its own, so that no call finds another's formula in a cache.
LOADINGS = (sp.Rational(200 + k, 1000) for k in count())


def report(title: str, call: Callable, makers: list[Callable]) -> None:
    def seconds(make: Callable) -> float:
        model, start = make(next(LOADINGS)), time.process_time()
        call(model)
        return time.process_time() - start

    print(f"{title:52} {max(min(seconds(make), seconds(make)) for make in makers):.3f} s of CPU", flush=True)


def main() -> None:
    makers = [
        lambda loading, law=law, v=v: sr.CramerLundberg(law, intensity=2, loading=loading, volatility=v)
        for law in LAWS
        for v in ("3/5", "1e-6")
    ]
    for title, call in DIFFUSING.items():
        report(title, call, makers)
    for kind, waits in WAITS.items():
        makers = [
            lambda loading, law=law, waits=waits: sr.SparreAndersen(law, loading=loading, **waits) for law in LAWS
        ]
        for title, call in RENEWING.items():
            report(f"{kind}, {title}", call, makers)


if __name__ == "__main__":
    main()
