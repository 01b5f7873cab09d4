"""The bridge, on expressions for which plain `lambdify` or `nsum` fails or gives wrong digits silently."""

from fractions import Fraction

import pytest
import sympy as sp
from sympy import Eq, Piecewise, Rational, Sum, exp, factorial, oo

import symruin as sr
from tests.support import assert_digits, mp

x, y = sp.symbols("x y")
j, k, n = sp.symbols("j k n", integer=True)
f = sp.Function("f")
QUINTIC = [1, 0, 0, 0, -1, -1]


def value(expr, point=None, where=(), digits=50):
    return sr.Formula(expr, where).evaluate(point, digits=digits)


def poisson(mean, index):
    return exp(-mean) * mean**index / factorial(index)


def quintic_roots():
    return mp.polyroots(QUINTIC, maxsteps=200, extraprec=100)


PITFALLS = {
    "rational constant": (x + Rational(1, 3), {x: 2}, Fraction(7, 3)),
    "integer arguments": (exp(x / y), {x: 1, y: 3}, mp.cbrt(mp.e)),
    "float in the expression": (0.1 * x, {x: 3}, "0.3"),
    "float near a surd": (x, {x: 1.41421356237309}, "1.41421356237309"),
    "fraction argument": (x, {x: Fraction(1, 3)}, Fraction(1, 3)),
    "constant": (sp.S.One, {}, 1),
    "integer index": (x * Sum(1 / (k + 1), (k, 0, 2)), {x: 1}, Fraction(11, 6)),
    "symbolic limit": (Sum(1 / (k + 1), (k, 0, n)), {n: 2}, Fraction(11, 6)),
    "infinite limit": (Sum(x**k, (k, 0, oo)), {x: "2/3"}, 3),
    "late peak": (Sum(poisson(x, k), (k, 0, oo)), {x: 200}, 1),
    "CRootOf": (x * sp.CRootOf(y**5 - y - 1, 0), {x: 2}, 2 * quintic_roots()[0]),
    "complex CRootOf": (sp.CRootOf(y**5 - y - 1, 1), {}, min(quintic_roots(), key=lambda r: (float(r.real), r.imag))),
    "RootSum": (
        sp.RootSum(y**5 - y - 1, sp.Lambda(y, exp(x * y))),
        {x: 2},
        sum(mp.exp(2 * r) for r in quintic_roots()),
    ),
    "hyper": (sp.hyper([], [Rational(3, 2), 2], x), {x: 3}, mp.hyper([], [1.5, 2], 3)),
    "hyper at a pole": (sp.hyper([1], [y], x) / sp.gamma(y), {x: 3, y: -1}, 9 * mp.exp(3)),
    "besseli": (sp.besseli(1, x), {x: 3}, mp.besseli(1, 3)),
    "besseli at 0": (sp.besseli(1, 2 * sp.sqrt(x)) / sp.sqrt(x), {x: 0}, 1),
    "besseli below 0": (sp.besseli(1, 2 * sp.sqrt(x)) / sp.sqrt(x), {x: -4}, mp.besselj(1, 4) / 2),
    "lowergamma": (sp.lowergamma(y, x), {x: 2, y: "5/2"}, mp.gammainc(2.5, 0, 2)),
    "lowergamma expanded": (sp.lowergamma(20, x), {x: 0.01}, mp.gammainc(20, 0, mp.mpf("0.01"))),
    "binomial": (sp.binomial(n, k), {n: 2, k: 5}, 0),
    "1/gamma": (1 / sp.gamma(x), {x: 0}, 0),
    "principal root": (x ** Rational(1, 3), {x: -8}, 1 + sp.sqrt(3) * sp.I),
    "unused case": (Piecewise((1, Eq(x, 0)), (sp.sin(1 / x) + sp.cos(1 / x), True)), {x: 0}, 1),
    "common terms in a sum": (Sum((k + 1) ** 2 * x ** (k + 1), (k, 0, 3)), {x: 1}, 30),
    "symbol lambda": (2 * sp.Symbol("lambda"), {"lambda": 3}, 6),
    "symbol e": (sp.E * x + sp.Symbol("e"), {x: 1, "e": 2}, mp.e + 2),
    "symbol gamma": (sp.gamma(x) * sp.Symbol("gamma"), {x: 5, "gamma": 2}, 48),
    "long integer": (x * factorial(2000), {x: 3}, 3 * mp.factorial(2000)),
    "lost term": (exp(x) - 1, {x: "1e-100"}, "1e-100"),
    "logarithm near 1": (sp.log(sp.cos(x)), {x: "1e-100"}, "-5e-201"),
}


@pytest.mark.parametrize("name", PITFALLS)
def test_pitfall(name):
    expr, point, expected = PITFALLS[name]
    assert_digits(value(expr, point), expected, 50)


def test_thousands_of_powers():
    assert_digits(value(sp.Add(*(x**i for i in range(3500))), {x: "1/3"}), "1.5", 50)


@pytest.mark.parametrize(
    ("expr", "point", "error", "message"),
    [
        (Piecewise((x, x > 0)), {x: -1}, sr.ModelError, "Piecewise"),
        (Piecewise((x, x > 0), (2, True)), {x: sp.I}, sr.ModelError, "real"),
        (sp.DiracDelta(x), {x: 1}, sr.UnsupportedError, "DiracDelta"),
        (x * y, {x: 2}, sr.ModelError, "no value for y"),
        (1 / x**2, {x: 0}, sr.ModelError, "pole"),
        (Sum(k, (k, 0, x)), {x: "1/2"}, sr.ModelError, "whole number"),
    ],
)
def test_what_has_no_value_is_refused(expr, point, error, message):
    with pytest.raises(error, match=message):
        value(expr, point)


@pytest.mark.slow
@pytest.mark.parametrize("term", [2**k, (-1) ** k, 1 / (k + 1) ** 2])
def test_a_series_that_diverges_or_is_too_slow_is_refused(term, monkeypatch):
    monkeypatch.setattr("symruin.numeric.runtime.summation.MAX_TERMS", 20_000)
    with pytest.raises(sr.PrecisionError):
        value(Sum(term, (k, 0, oo)), digits=15)


@pytest.mark.slow
def test_a_peak_after_a_negligible_stretch():
    assert_digits(value(Sum(2**-k + poisson(x, k), (k, 0, oo)), {x: 2000}, digits=20), 3, 20)


def test_a_series_that_cancels():
    assert_digits(value(Sum(x**k / factorial(k), (k, 0, oo)), {x: -150}, digits=30), mp.exp(-150), 30)


def test_nested_sums():
    compound = Sum(poisson(x, k) * Sum((k * y) ** j / factorial(j), (j, 0, oo)), (k, 1, oo))
    assert_digits(value(compound, {x: 2, y: "1/4"}, digits=15), mp.exp(2 * mp.expm1(0.25)) - mp.exp(-2), 15)


def test_an_infinite_sum_of_finite_sums():
    triangle = Sum(Sum(x**j * y ** (k - j) / factorial(j) / factorial(k - j), (j, 0, k)), (k, 0, oo))
    assert_digits(value(triangle, {x: "1/2", y: -2}, digits=20), mp.exp(-1.5), 20)


def test_a_deep_recurrence():
    harmonic = Eq(f(k), Piecewise((0, Eq(k, 0)), (f(k - 1) + 1 / k, True)))
    assert_digits(value(f(n), {n: 5000}, [harmonic], 30), mp.harmonic(5000), 30)


def test_an_unstable_recurrence():
    # The integrals of x**k exp(x - 1) over (0, 1). Each step multiplies the rounding error by k.
    moments = Eq(f(k), Piecewise((1 - exp(-1), Eq(k, 0)), (1 - k * f(k - 1), True)))
    assert_digits(value(f(n), {n: 100}, [moments], 30), mp.hyp1f1(1, 102, -1) / 101, 30)


def test_a_series_over_a_convolution_recurrence():
    catalan = Eq(f(k), Piecewise((1, Eq(k, 0)), (Sum(f(j) * f(k - 1 - j), (j, 0, k - 1)), True)))
    assert_digits(value(Sum(f(n) * x**n, (n, 0, oo)), {x: "0.09"}, [catalan], 20), Fraction(10, 9), 20)


@pytest.mark.slow
def test_a_recurrence_with_no_first_case():
    with pytest.raises(sr.ModelError, match="first case"):
        value(f(3), where=[Eq(f(k), f(k - 1) + 1)])


@pytest.mark.parametrize(
    ("expr", "point", "expected"),
    [
        (sp.sin(3 * x) / x, {x: 0}, 3),
        ((exp(x) - 1 - x) / x**2, {x: 0}, "0.5"),
        ((exp(x) - exp(y)) / (x - y), {x: 2, y: 2}, mp.exp(2)),
        (x * Sum(3 * x ** (k - 1) / factorial(k), (k, 0, oo)), {x: 0}, 3),
    ],
)
def test_removable_singularity(expr, point, expected):
    assert_digits(value(expr, point), expected, 50)
    assert_digits(sr.Formula(expr).subs(point).evaluate(digits=50), expected, 50)


def test_a_jump_is_not_taken_for_a_limit():
    with pytest.raises(sr.SymruinError):
        value(abs(x) / x, {x: 0}, digits=15)


def test_a_triple_root():
    family = sr.RootFamily(f, (y - x) ** 3, y, "left", 3)
    assert_digits(value(f(1) * f(2) + f(3), {x: 3}, [family], 30), 12, 30)


def test_zero_is_returned_only_when_it_is_exact():
    assert value(exp(x) - exp(y), {x: 2, y: 2}) == 0
    assert_digits(value(exp(x) - exp(y), {x: "1e-500", y: 0}), "1e-500", 50)


@pytest.mark.parametrize(
    ("expr", "at", "expected"),
    [
        (sp.acos(sp.cos(x)), "1e-100", "1e-100"),
        (sp.acosh(sp.cosh(x)), "1e-100", "1e-100"),
        (x + sp.acos(exp(-x)), "1e-100", mp.sqrt(mp.mpf("2e-100"))),
        (sp.loggamma(exp(x)), "1e-100", -mp.euler / 10**100),
        (sp.atanh(sp.tanh(x)), 300, 300),
        (sp.zeta(exp(x)), "1e-100", "1e100"),
        (sp.gamma(-exp(x)), "1e-100", "1e100"),
    ],
    ids=["acos", "acosh", "acos in a sum", "loggamma", "atanh", "zeta", "gamma"],
)
def test_an_argument_that_rounds_onto_a_zero_or_a_pole(expr, at, expected):
    assert_digits(value(expr, {x: at}, digits=15), expected, 15)
