"""The equilibrium law, against the integral of the tail."""

import pickle

import mpmath
import pytest
import sympy as sp

import symruin as sr
from symruin.numeric.runtime.work import Work
from symruin.symbols import beta, p, x

mp = mpmath.mp.clone()
mp.dps = 30
# Each law with its tail and its mean.
LAWS = [
    (sr.Exponential(rate=3), lambda v: mp.exp(-3 * v), mp.mpf(1) / 3),
    (sr.Erlang(2, rate=3), lambda v: (1 + 3 * v) * mp.exp(-3 * v), mp.mpf(2) / 3),
    (sr.PhaseType([1, 0], [[-2, 2], [0, -3]]), lambda v: 3 * mp.exp(-2 * v) - 2 * mp.exp(-3 * v), mp.mpf(5) / 6),
    (sr.Gamma("1/2", rate=3), lambda v: mp.erfc(mp.sqrt(3 * v)), mp.mpf(1) / 6),
    (sr.Lomax(4, scale=2), lambda v: (1 + v / 2) ** -4, mp.mpf(2) / 3),
    (sr.Weibull(2, scale=3), lambda v: mp.exp(-((v / 3) ** 2)), 3 * mp.sqrt(mp.pi) / 2),
]


def close(expr, expected):
    return abs(mp.mpf(str(sr.Formula(expr).evaluate(digits=22))) / expected - 1) < 1e-20


@pytest.mark.parametrize(("law", "tail", "mean"), LAWS, ids=[repr(row[0]) for row in LAWS])
def test_values(law, tail, mean):
    made = law.equilibrium()
    assert made.is_rational == law.is_rational
    assert close(made.pdf(2), tail(mp.mpf(2)) / mean)
    assert close(made.cdf(2), mp.quad(tail, [0, 2]) / mean)
    assert close(made.mean, mp.quad(lambda v: v * tail(v), [0, 2, 8, mp.inf]) / mean)
    assert close(made.laplace(2), mp.quad(lambda v: mp.exp(-2 * v) * tail(v), [0, 2, 8, 30]) / mean)
    assert sr.parse_law(repr(made)) == pickle.loads(pickle.dumps(made)) == made


@pytest.mark.parametrize("at", ["0", "1e-30", "2"])
def test_the_numbers_of_a_transform_keep_their_digits_near_0(at):
    law, tail, mean = LAWS[3]
    row = law.equilibrium().evaluator(Work())(mp.mpf(at), 0, 1, 100, 2)[0]
    for n in range(2):
        expected = mp.quad(lambda v, n=n: v**n * mp.exp(-mp.mpf(at) * v) * tail(v), [0, 2, 8, 30]) / mean
        assert abs(row[n] / expected - 1) < 1e-25


def test_symbols():
    law = sr.Mixture([sr.Exponential(rate=beta), sr.Exponential(rate=3)], [p, 1 - p]).equilibrium()
    assert law.free_symbols == {beta, p}
    point = {beta: 2, p: sp.Rational(1, 4)}
    assert law.laplace(5).subs(point) == law.subs(point).laplace(5) == sp.Rational(29, 84)


def test_an_abstract_law():
    law = sr.AbstractLaw("f")
    made = law.equilibrium()
    assert made.is_abstract
    assert made.laplace(x) == (1 - law.laplace(x)) / (law.mean * x)
    assert made.mean == law.moment(2) / (2 * law.mean)
    assert sr.parse_law(repr(made)) == made


def test_as_the_claims_of_a_model():
    # A uniform law on (0, 2) has a triangular equilibrium law.
    laws = sr.FromDensity(["1/2", 0], "x", breaks=[2]).equilibrium(), sr.FromDensity(["1 - x/2", 0], "x", breaks=[2])
    values = [sr.CramerLundberg(law, intensity=2, premium_rate=3).adjustment_coefficient() for law in laws]
    assert str(values[0]) == str(values[1])


def test_an_infinite_mean_is_refused():
    with pytest.raises(sr.ModelError, match="infinite mean"):
        sr.Lomax("1/2", scale=2).equilibrium()
