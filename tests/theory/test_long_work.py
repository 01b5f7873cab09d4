"""Formulas at the points that cost them most, against inversion. `benchmarks/long_work.py` times dearer ones."""

import pytest

import symruin as sr
from symruin.symbols import t, u
from tests.support import assert_digits

MIXED = sr.Mixture([sr.Erlang(2, rate=1), sr.Erlang(3, rate=4)], ["2/5", "3/5"])
RARE = sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate="1/50")], ["0.999999999", "1e-9"])
LONG = sr.Convolution([sr.Erlang(6, rate=7), sr.Exponential(rate=5)])


def classical(claims, premium_rate="1.5", **others):
    return sr.CramerLundberg(claims, intensity="1.1", premium_rate=premium_rate, **others)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "method", "surplus", "horizon", "digits"),
    [
        (classical(MIXED), "residue", 4, 3, 25),
        (classical(sr.InverseGaussian(mean="1.2", shape=6)), "seal", 2, "1/2", 15),
        (classical(sr.Erlang(2, rate=2), volatility="1/2"), "seal", 2, 1, 15),
        # The walk's sum over the marks, where its terms level out, and where they rise in steps.
        (classical(RARE), "walk", 12, 1, 15),
        (classical(LONG, "1/1000"), "walk", 6, 1, 15),
    ],
    ids=["residues", "inverse Gaussian", "volatility", "a rare long claim", "hardly any premium"],
)
def test_the_formula_gives_the_inverted_value(model, method, surplus, horizon, digits):
    value = model.symbolic.ruin_probability(u, t, method=method).evaluate({u: surplus, t: horizon}, digits=digits)
    assert value.method == method
    assert_digits(value, model.ruin_probability(surplus, horizon, method="inversion", digits=digits + 3), digits)
