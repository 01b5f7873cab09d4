"""Repeated, cancelling and nearly equal poles, and a repeated root of Lundberg's equation."""

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import s
from tests.support import assert_digits, matrix_ruin

R = sp.Rational
NEAR = 3 + R(1, 10**40)
E2, E3, E_NEAR = (sr.Exponential(rate=rate) for rate in (2, 3, NEAR))
# Each law, and a phase-type form of it that is written out independently.
CASES = {
    "repeated": (sr.Convolution([E3, E3, E2]), [1, 0, 0], [[-3, 3, 0], [0, -3, 3], [0, 0, -2]]),
    "duplicate": (sr.Mixture([E3, E3], ["1/4", "3/4"]), [1], [[-3]]),
    "cancelling": (sr.Mixture([E3, sr.Convolution([E2, E3])], ["2/3", "1/3"]), [1], [[-2]]),
    "unreachable": (sr.PhaseType([1, 0], [[-3, 0], [R(1, 9), R(-1, 7)]]), [1], [[-3]]),
    "near mixture": (sr.Mixture([E3, E_NEAR], ["1/4", "3/4"]), [R(1, 4), R(3, 4)], [[-3, 0], [0, -NEAR]]),
    "near sum": (sr.Convolution([E3, E_NEAR]), [1, 0], [[-3, 3], [0, -NEAR]]),
    "huge weights": (sr.Mixture([E3, E_NEAR], [NEAR * 10**40, -3 * 10**40]), [1, 0], [[-3, 3], [0, -NEAR]]),
}


@pytest.mark.parametrize("case", CASES)
def test_awkward_poles(case):
    law, initial, generator = CASES[case]
    model = sr.CramerLundberg(law, intensity="3/2", premium_rate="2.1")
    assert_digits(model.ruin_probability("2.3", digits=50), matrix_ruin(initial, generator, "3/2", "2.1", "2.3"), 50)
    plain = sr.CramerLundberg(sr.PhaseType(initial, generator), intensity="3/2", premium_rate="2.1")
    expected = plain.ruin_probability("2.3", "1.7", digits=24, method="walk")
    assert_digits(model.ruin_probability("2.3", "1.7", digits=20, method="inversion"), expected, 20)


def test_symbolic_rates_may_turn_out_equal():
    model = sr.CramerLundberg("mixture([exponential(rate=a), exponential(rate=b)], [1/4, 3/4])", intensity=2, loading=2)
    value = model.symbolic.ruin_probability().evaluate({"a": 3, "b": 3, "u": "0.7"}, digits=30)
    assert_digits(value, sp.exp(R(-7, 5)) / 3, 30)


# At delta = 0 its left roots are -3, -7 and -7.
DOUBLE = sr.CramerLundberg(sr.MixedErlang(["1/6", "3/4", "1/12"], rate=6), intensity=2, premium_rate=2)


def test_a_double_root_is_listed_twice():
    assert sp.factor(2 * DOUBLE.claims.laplace(s) - 2 + 2 * s) == 2 * s * (s + 3) * (s + 7) ** 2 / (s + 6) ** 3
    roots = DOUBLE.lundberg_roots(digits=30)
    for root, expected in zip([*roots.left, *roots.right], [-7, -7, -3, 0], strict=True):
        assert_digits(root, expected, 30)


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("digits", [15, 60])
@pytest.mark.parametrize("u", [0, "1.3"])
def test_ruin_at_a_double_root(u, digits):
    expected = matrix_ruin([R(1, 12), R(3, 4), R(1, 6)], [[-6, 6, 0], [0, -6, 6], [0, 0, -6]], 2, 2, u)
    assert_digits(DOUBLE.ruin_probability(u, digits=digits), expected, digits)
    assert_digits(DOUBLE.symbolic.ruin_probability().evaluate({"u": u}, digits=digits), expected, digits)


@pytest.mark.parametrize("method", ["contour", "roots"])
def test_moments_at_a_double_root(method):
    # From u = 0, the classical E[T; T finite] is lam E[X**2] / (2 c (c - lam E[X])).
    expected = 2 * DOUBLE.claims.moment(2) / (4 * (2 - 2 * DOUBLE.claims.mean))
    assert_digits(DOUBLE.ruin_time_moment(0, 1, digits=25, method=method), expected, 25)
