"""Seeded random models with general claims, each with one question."""

import random

import sympy as sp

import symruin as sr


def _between(draw, low, high):
    """Return a decimal of three digits, evenly in its logarithm."""
    return sp.Rational(f"{low * (high / low) ** draw.random():.3g}")


def _simple(draw):
    """Return a law whose amounts are about 1."""

    def some(low, high):
        return _between(draw, low, high)

    shape, power, index = some(0.3, 8) + sp.Rational(1, 1000), some(0.7, 6), some(1.2, 8)
    steady = some(20, 400) + sp.S.Half
    return draw.choice(
        [
            lambda: sr.Lognormal(meanlog="-0.4", sdlog=some(0.3, 2.2)),
            lambda: sr.Lomax(index, scale=index),
            lambda: sr.Weibull(some(0.3, 0.95), scale="0.7"),
            lambda: sr.Weibull(some(1.1, 3), scale="1.2"),
            lambda: sr.Gamma(shape, mean="1.3"),
            lambda: sr.InverseGaussian(mean="0.8", shape=shape),
            lambda: sr.Burr(index / power, power=power, scale="0.9"),
            lambda: sr.InverseGamma(index, scale=index),
            # Nearly constant laws.
            lambda: sr.Gamma(steady, mean="1.1"),
            lambda: sr.InverseGaussian(mean="0.9", shape=steady),
            lambda: draw.choice(
                [sr.Lognormal(meanlog="0.1", sdlog=some(0.05, 0.25)), sr.Weibull(some(4, 12), scale="1.1")]
            ),
        ]
    )()


def _claims(draw):
    kind = draw.randrange(16)
    if kind == 0:
        return sr.Mixture([_simple(draw), sr.Erlang(2, rate=7)], ["0.3", "0.7"])
    if kind == 1:
        return sr.Convolution([_simple(draw), sr.Exponential(rate=3)])
    if kind == 2:
        return draw.choice([sr.Gamma("2.5", rate=2).equilibrium(), sr.Lognormal(meanlog=0, sdlog="0.8").excess("0.6")])
    if kind == 3:
        texts = ["exp(2 - 2*sqrt(1 + s))", "log(1 + 2*s)/(2*s)", "1/sqrt((1 + s)*(1 + 3*s))"]
        return sr.FromTransform(draw.choice(texts), "s")
    return _simple(draw)


def random_case(seed):
    """Return a model, the name of a quantity, and its arguments."""
    draw = random.Random(seed)
    unit, intensity = draw.choice(
        [(1, sp.Rational(3, 2))] * 2 + [(25_000, 1200), (sp.Rational(1, 400), sp.Rational(1, 30))]
    )
    claims, kind = _claims(draw).scaled(unit), draw.randrange(6)
    loading = draw.choice(["-0.3", "0", "0.01", "0.1", "0.1", "0.25", "0.25", "0.6", "2"])
    if kind < 5:
        volatility = unit * sp.sqrt(intensity) * _between(draw, 1e-3, 3) if kind < 2 else 0
        model = sr.CramerLundberg(claims, intensity=intensity, loading=loading, volatility=volatility)
    else:
        mixed = sr.Mixture([sr.Exponential(mean="0.5"), sr.Exponential(mean=3)], ["0.8", "0.2"])
        waits = draw.choice([sr.Erlang(2, mean=1), sr.Erlang(3, mean=1), mixed]).scaled(1 / sp.S(intensity))
        model = sr.SparreAndersen(claims, waits=waits, loading=loading)
    far = draw.random() < 0.3  # where values are tiny
    u = 0 if kind > 1 and draw.random() < 0.1 else unit * (_between(draw, 30, 300) if far else _between(draw, 0.05, 30))
    t, y = _between(draw, 0.2, 2000) / intensity, unit * _between(draw, 0.1, 2)
    questions = [("ruin_probability", {"t": t})] * 4 + [
        ("survival_probability", {"t": t}),
        ("ruin_time_density", {"t": t}),
        ("ruin_time_transform", {"delta": 1 / t}),
        ("deficit_density", {"y": y}),
        ("deficit_cdf", {"y": y, "t": t if draw.random() < 0.3 else sp.oo}),
    ]
    questions += [("ruin_probability", {"t": sp.oo})] * 4 * (float(loading) > 0)
    questions += [("ruin_probability", {"t": t, "cause": cause}) for cause in ("claim", "oscillation") if kind < 2]
    name, arguments = draw.choice(questions)
    return model, name, {"u": sp.S(u), **arguments}
