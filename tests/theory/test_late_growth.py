"""An integrand that dies out for a long while and then comes back never gives a finite number."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import symruin as sr
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.symbols import alpha, x, y
from tests.support import assert_digits

LATE = [
    sp.gamma(y / 100 + 1),
    sp.exp(y**2 / 10**6),
    sp.exp(y**2 / 10**200),
    sp.factorial(y / 1000),
    sp.factorial(y / 10**9),
    y ** (y / 100),
    sp.exp(sp.exp(y / 10**9)),
    sp.exp(sp.exp(y / 10**40)),
]


def model(claims):
    return sr.CramerLundberg(claims, intensity="3/2", premium_rate="17/10")


@pytest.mark.quick_sample(1, "penalty")
@pytest.mark.parametrize("v", [x, y])
@pytest.mark.parametrize("penalty", LATE, ids=str)
def test_a_penalty_that_outgrows_every_exponential(penalty, v):
    penalty = penalty.subs(y, v)
    assert float(model(sr.Exponential(rate=2)).gerber_shiu(0, "1/10", penalty)) == float("inf")
    assert model(sr.Erlang(2, rate=alpha)).symbolic.gerber_shiu(2, "1/10", penalty).expr == sp.oo
    with pytest.raises(sr.UnsupportedError, match="penalty must be"):
        model(sr.Gamma("5/2", rate=3)).gerber_shiu(2, "1/10", penalty)


def test_growth_in_both_variables_or_with_either_sign():
    exponential = model(sr.Exponential(rate=2))
    assert float(exponential.gerber_shiu(2, "1/10", "exp(x*y/10**40)")) == float("inf")
    for penalty in ("gamma(y/100+1) - y", "(3 - x)*gamma(x/100+1)", "(2 + sin(y))*gamma(y/100+1)"):
        with pytest.raises(sr.SymruinError, match="infinite"):
            exponential.gerber_shiu(2, "1/10", penalty)


def test_growth_that_another_factor_takes_back():
    exponential = model(sr.Exponential(rate=2))
    mean = mpmath.quad(lambda v: mpmath.gamma(v + 1) / v**v * 2 * mpmath.exp(-2 * v), [0, 1, 5, 30])
    expected = float(mean) * float(exponential.ruin_time_transform(2, "1/10"))
    assert_digits(exponential.gerber_shiu(2, "1/10", "gamma(y+1)/y**y", digits=12), str(expected), 12)


@pytest.mark.parametrize("factor", [*LATE, 1 + sp.exp(2 * y) / (10**60 * (1 + y))], ids=str)
@pytest.mark.parametrize("side", [1, -1])
def test_an_integral_that_comes_back(factor, side):
    v = sp.Symbol("v", real=True)
    integrand = (factor * sp.exp(-2 * y)).subs(y, side * v)
    with pytest.raises(sr.SymruinError, match=r"infinite|too large"):
        sr.Formula(sp.Integral(integrand, (v, *sorted([0, side * sp.oo])))).evaluate()


@pytest.mark.parametrize(
    ("integrand", "value"),
    [
        pytest.param(sp.exp(-(y**30)), sp.gamma(sp.Rational(31, 30)), marks=pytest.mark.slow),
        (sp.exp(-sp.sqrt(y)), 2),
        (sp.log(1 + 4 / y**2), 2 * sp.pi),
        (sp.cosh(y / 3) * sp.exp(-y / 3) / (1 + y) ** 2 - sp.exp(-2 * y / 3) / (2 * (1 + y) ** 2), sp.S.Half),
    ],
    ids=str,
)
def test_an_integral_that_stays_away(integrand, value):
    assert_digits(sr.Formula(sp.Integral(integrand, (y, 0, sp.oo))).evaluate(digits=25), sp.N(value, 40), 25)


def test_exact_fraction():
    mp = new_context(300)
    for value in (Fraction(0), Fraction(-3, 8), Fraction(5 << 400), Fraction(-(2**250) - 1, 2**900)):
        assert exact_fraction(mp.mpf(value.numerator) / value.denominator) == value
    assert exact_fraction(sp.Float(2**100 + 1, 50)) == 2**100 + 1
    with pytest.raises(ValueError, match="finite"):
        exact_fraction(mp.inf)
