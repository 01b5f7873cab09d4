"""Time the values that take the most work, and check each against another method. The target is 30 s of CPU each.

A formula is derived with u and t as symbols, and its own expression gives the value. Name groups to run only those.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import mpmath
import sympy as sp

import symruin as sr
from symruin.symbols import t, u

TARGET = 30


class Job(NamedTuple):
    """`compute(digits)` is timed. `check(digits)` gives the same number in another way."""

    name: str
    digits: int
    compute: Callable[[int], Any]
    check: Callable[[int], Any]


def classical(claims: sr.Law, premium_rate: str, intensity: str = "1", volatility: str = "0") -> sr.CramerLundberg:
    return sr.CramerLundberg(claims, intensity=intensity, premium_rate=premium_rate, volatility=volatility)


def ruin(name: str, model: sr.CramerLundberg, method: str, point: tuple[int, int], digits: int = 15) -> Job:
    """Return psi(u, t) from a formula, checked by numerical inversion."""
    at = dict(zip((u, t), point, strict=True))
    return Job(
        f"{method}: {name} at {point}",
        digits,
        lambda n: model.symbolic.ruin_probability(u, t, method=method).evaluate(at, digits=n),
        lambda n: model.ruin_probability(*point, method="inversion", digits=n),
    )


def residues() -> Iterator[Job]:
    claims = sr.Mixture([sr.Erlang(2, rate=1), sr.Erlang(3, rate=4)], ["2/5", "3/5"])
    yield ruin("Erlang(2) or Erlang(3)", classical(claims, "1.5"), "residue", (4, 12), 25)
    claims = sr.Mixture([sr.Exponential(rate="0.8"), sr.Erlang(3, rate=3)], ["0.3", "0.7"])
    yield ruin("exponential or Erlang(3)", classical(claims, "1.7", "1.3"), "residue", (5, 10), 25)


def seal() -> Iterator[Job]:
    for mean, shape, premium_rate, point in (
        (1, 2, "1.2", (4, 5)),
        (2, "0.5", "2.6", (10, 10)),
        (3, 40, "3.3", (8, 20)),
    ):
        model = classical(sr.InverseGaussian(mean=mean, shape=shape), premium_rate)
        yield ruin(f"InverseGaussian({mean}, {shape})", model, "seal", point)
    yield ruin("Erlang(2), with volatility", classical(sr.Erlang(2, rate=2), "1.2", "1", "0.5"), "seal", (5, 10))


def component(model: sr.CramerLundberg, method: str, digits: int) -> Any:
    weight, _ = model.symbolic.deficit_components(u, t, cumulative=True, method=method)[0]
    return weight.evaluate({u: 20, t: 50}, digits=digits)


def solved_component(model: sr.CramerLundberg, digits: int) -> Any:
    """Return the first weight, solved from the joint distribution at as many deficits as there are components."""
    laws = [law for _, law in model.symbolic.deficit_components(u, sp.oo, cumulative=True)]
    depths = list(range(1, len(laws) + 1))
    joint = model.deficit_cdf(20, depths, 50, method="inversion", digits=digits + 10)
    system = sp.Matrix([[law.cdf(depth).evalf(digits + 10) for law in laws] for depth in depths])
    return system.LUsolve(sp.Matrix([sp.sympify(value) for value in joint]))[0]


def components() -> Iterator[Job]:
    mixture = sr.Mixture([sr.Exponential(rate="1/2"), sr.Exponential(rate=2)], ["1/3", "2/3"])
    for name, claims in (("Erlang(2)", sr.Erlang(2, rate=2)), ("two exponentials", mixture)):
        model = classical(claims, "1.1")
        for method in ("walk", "hypergeometric", "erlang_series"):
            title = f"{method}: a cumulative component for {name} at (20, 50)"
            yield Job(title, 15, partial(component, model, method), partial(solved_component, model))


def along_the_cut(surplus: int, digits: int) -> Any:
    """Return psi for the tail exp(-sqrt(2 x)) and a loading of 1/5, as an integral along the cut of its transform."""
    mp = mpmath.MPContext()
    mp.dps = digits + 5
    share, depth = mp.mpf(5) / 6, mp.sqrt(2 * surplus)

    def integrand(x: Any) -> Any:
        jump = mp.sqrt(mp.pi / (2 * x**3)) * mp.exp(-1 / (2 * x))
        transform = mp.mpc(jump * mp.erfi(1 / mp.sqrt(2 * x)) - 1 / x, jump)
        return mp.exp(depth - x * surplus) * jump / (x * abs(1 - share * transform) ** 2)

    # It has one narrow peak, at 1/depth, and is below 1e-40 of that outside these limits.
    area = mp.quad(integrand, mp.linspace(0.4 / depth, 2.4 / depth, 11))
    return mp.nstr(share * (1 - share) / mp.pi * mp.exp(-depth) * area, digits)


def far_tail() -> Iterator[Job]:
    model, surplus = classical(sr.Weibull("1/2", scale="1/2"), "1.2"), 10**5
    check = partial(along_the_cut, surplus)
    yield Job("auto: Weibull(1/2) at u = 1e5", 15, lambda n: model.ruin_probability(surplus, digits=n), check)


GROUPS = {"residues": residues, "seal": seal, "components": components, "far_tail": far_tail}


def main() -> None:
    """Print each value and its time. A value that fails its check stops the run."""
    worst = 0.0
    for job in (job for group in sys.argv[1:] or GROUPS for job in GROUPS[group]()):
        start = time.process_time()
        value = job.compute(job.digits)
        spent = time.process_time() - start
        expected = sp.sympify(job.check(job.digits + 3))
        if not abs(sp.sympify(value) / expected - 1) < 10.0 ** (1 - job.digits):
            raise SystemExit(f"{job.name} is {value}, but another method gives {expected}")
        print(f"{job.name:76}{value!s:32}{spent:5.1f} s", flush=True)
        worst = max(worst, spent)
    print(f"The worst took {worst:.1f} s of CPU. The target of {TARGET} s is {'met' if worst < TARGET else 'missed'}.")


if __name__ == "__main__":
    main()
