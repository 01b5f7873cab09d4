"""Laws with a rational transform."""

import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin import limits
from symruin.algebra.rational import RationalFunction
from symruin.symbols import alpha, beta, p, s, x
from tests.support import assert_digits, mp

R = sp.Rational
E2, E3 = sr.Exponential(rate=2), sr.Exponential(rate=3)
CYCLE = [[-3, 3, 0], [0, -3, 3], [1, 0, -3]]
POINT = mp.mpf("0.7")
# Each law with its transform, its mean, and its density at 0.7.
LAWS = {
    "exponential": (sr.Exponential(scale="1/2"), 2 / (2 + s), R(1, 2), 2 * mp.exp(-2 * POINT)),
    "erlang": (sr.Erlang(3, mean="3/2"), 8 / (2 + s) ** 3, R(3, 2), 4 * POINT**2 * mp.exp(-2 * POINT)),
    "mixed erlang": (
        sr.MixedErlang(["1/4", "3/4"], rate=2),
        1 / (4 + 2 * s) + 3 / (2 + s) ** 2,
        R(7, 8),
        (0.5 + 3 * POINT) * mp.exp(-2 * POINT),
    ),
    "negative weight": (
        sr.Mixture([E2, E3], [3, -2]),
        6 / (2 + s) / (3 + s),
        R(5, 6),
        6 * (mp.exp(-2 * POINT) - mp.exp(-3 * POINT)),
    ),
    "convolution": (sr.Convolution([E3, E3]), 9 / (3 + s) ** 2, R(2, 3), 9 * POINT * mp.exp(-3 * POINT)),
    "cycle": (
        sr.PhaseType([1, 0, 0], CYCLE),
        18 / ((3 + s) ** 3 - 9),
        R(3, 2),
        2 * mp.expm(POINT * mp.matrix(CYCLE))[0, 2],
    ),
    "touching zero": (
        sr.FromTransform(16 / ((s + 2) * ((s + 2) ** 2 + 4)), s),
        4 / (s + 2) - 4 * (s + 2) / ((s + 2) ** 2 + 4),
        1,
        4 * mp.exp(-2 * POINT) * (1 - mp.cos(2 * POINT)),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_transform_moments_density_and_distribution(name):
    law, transform, mean, density = LAWS[name]
    assert sp.cancel(law.laplace(s) - transform) == 0
    assert law.mean == mean
    assert law.moment(3) == -transform.diff(s, 3).subs(s, 0)
    assert_digits(sr.Formula(law.pdf(x)).evaluate({x: "0.7"}, digits=30), density, 30)
    assert_digits(sr.Formula(law.cdf(x).diff(x)).evaluate({x: "0.7"}, digits=30), density, 30)
    assert (law.pdf(-1), law.cdf(0), law.cdf("inf")) == (0, 0, 1)
    assert abs(sr.Formula(law.cdf(x)).evaluate({x: "1e-20"})) < 1e-19


@pytest.mark.parametrize(
    "law", [*(row[0] for row in LAWS.values()), sr.Erlang(2, rate=beta), sr.AbstractLaw("f")], ids=repr
)
def test_round_trips(law):
    for copy in (sr.parse_law(repr(law)), pickle.loads(pickle.dumps(law))):
        assert (copy, hash(copy)) == (law, hash(law))


def test_text_in_any_letter_case():
    assert sr.parse_law("ERLANG(2, rate=1/2)") == sr.parse_law("erlang(2, scale=2)") == sr.Erlang(2, mean=4)


def test_symbolic_parameters():
    law = sr.Mixture([sr.Exponential(rate=alpha), sr.Erlang(2, rate=beta)], [p, 1 - p])
    assert sp.cancel(law.mean - p / alpha - 2 * (1 - p) / beta) == 0
    with pytest.raises(sr.ModelError, match="negative"):
        law.subs({alpha: 2, beta: 3, p: -1})


def test_float_weights_are_rescaled_and_exact_ones_are_not():
    assert sum(sr.Mixture([E2, E3], [0.7, 1 - 0.7 + 1e-14]).weights) == 1
    with pytest.raises(sr.ModelError, match="sum to 1"):
        sr.Mixture([E2, E3], ["0.7", "0.30000000000001"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exponential(rate=-2)", "rate"),
        ("exponential(rate=0)", "rate"),
        ("exponential(rate=2, mean=3)", "exactly one of rate, scale and mean"),
        ("exponential(2)", "rate"),
        ("exponentail(rate=2)", "(?i)exponential"),
        ("erlang(2.5, rate=2)", "shape"),
        (f"erlang({limits.MAX_PHASES + 1}, rate=2)", "shape"),
        ("mixederlang([1/2, 1/4], rate=2)", "weights must sum to 1"),
        ("mixederlang([2, -1], rate=2)", "weights.*negative"),
        ("mixederlang([1, -2.01, 2.01], rate=2)", "weights.*negative"),
        ("mixture([exponential(rate=2), exponential(rate=3)], [4, -3])", "weights.*negative"),
        ("mixture([exponential(rate=2), exponential(rate=3)], [-1e-30, 1 + 1e-30])", "weights.*negative"),
        ("mixture([exponential(rate=2)], [1/2, 1/2])", "weights"),
        ("convolution([2, 3])", "laws"),
        ("phasetype([1/2, 0], [[-2, 1], [0, -2]])", "initial.*atom"),
        ("phasetype([2, -1], [[-2, 1], [0, -2]])", "initial"),
        ("phasetype([1, 0], [[-2, 3], [0, -2]])", "generator row 1"),
        ("phasetype([1, 0], [[-2, 1], [-1, -2]])", "generator row 2"),
        ("phasetype([1, 0], [[-2, 2], [3, -3]])", "generator never ends"),
        ("phasetype([1, 0], [[-2, 2]])", "generator"),
        ("fromtransform((s + 2)/(2*s + 2), s)", "atom"),
        ("fromtransform(3/(s + 2), s)", "expr must equal 1"),
        ("fromtransform(2/(2 - s), s)", "poles"),
        ("fromtransform(5/((s + 1)**2 + 4), s)", "negative"),
    ],
)
def test_bad_law(text, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.parse_law(text)


def test_a_density_with_a_double_zero_is_valid():
    # 2 exp(-2x) (1 - 2x)**2
    assert sr.MixedErlang([1, -2, 2], rate=2).pdf("1/2") == 0


@pytest.mark.parametrize(
    ("law", "degree"),
    [
        (sr.Erlang(4, rate="7/3"), 4),
        (sr.MixedErlang(["1/5", 0, "4/5"], rate=3), 3),
        (sr.Mixture([sr.Erlang(2, rate=10), sr.Exponential(rate="1/2"), sr.Erlang(3, rate=10)], [0.5, 0.2, 0.3]), 4),
        (sr.Mixture([sr.MixedErlang(["1/2", "1/2"], rate=3), sr.Erlang(2, rate=3)], [2, -1]), 1),
        (sr.Mixture([sr.Exponential(rate=rate) for rate in (5, 2, 5)], ["1/3", 1, "-1/3"]), 1),
    ],
)
def test_the_form_from_partial_fractions_is_the_transform_in_lowest_terms(law, degree):
    assert law.rational_form == RationalFunction.of(law.transform(s), s)
    assert law.rational_form.degree == degree
