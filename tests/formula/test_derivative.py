"""Derivatives of formulas, against central differences of the numeric calls."""

from fractions import Fraction
from functools import cache

import mpmath
import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import beta, c, delta, lam, t, u, y

POINT = {beta: Fraction(5, 2), lam: Fraction(3, 4), c: Fraction(3, 2)}
POINT |= {u: Fraction(7, 10), t: Fraction(3, 5), y: Fraction(2, 5), delta: Fraction(3, 10)}
MODELS = {
    "exponential": sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c),
    "erlang": sr.CramerLundberg(sr.Erlang(3, rate=beta), intensity=lam, premium_rate=c),
    "renewal": sr.SparreAndersen(sr.Exponential(rate=beta), waits=sr.Erlang(2, rate=lam), premium_rate=c),
}
a, k, x, z, g = sp.symbols("a k x z g")
f = sp.Function("f")


@cache
def difference(model, name, arguments, symbol, order):
    step = Fraction(1, 10**7)

    def at(shift):
        point = POINT | {symbol: POINT[symbol] + shift * step}
        value = getattr(model.subs(point), name)(*(point.get(each, each) for each in arguments), digits=30)
        return Fraction(str(value))

    return float((at(1) - at(-1)) / (2 * step) if order == 1 else (at(1) - 2 * at(0) + at(-1)) / step**2)


def check(model, name, arguments, symbol, order, method="auto"):
    formula = getattr(MODELS[model].symbolic, name)(*arguments, method=method).diff(symbol, order)
    expected = difference(MODELS[model], name, arguments, symbol, order)
    assert float(formula.evaluate(POINT, digits=12)) == pytest.approx(expected, rel=1e-10)


def test_the_sensitivity_to_the_premium():
    ruin = sr.CramerLundberg(sr.Erlang(2, rate=2), intensity=1, premium_rate=c).symbolic.ruin_probability(u)
    assert float(ruin.diff("c").evaluate({c: 2, u: 1})) == pytest.approx(-0.21955, abs=5e-6)
    assert ruin.diff(c, 0) == ruin
    with pytest.raises(sr.ModelError, match="needs"):
        ruin.diff(c).evaluate({c: 0.5, u: 1})


@pytest.mark.parametrize("order", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("model", "name", "arguments", "symbol"),
    [
        ("erlang", "ruin_probability", (u,), beta),
        ("erlang", "ruin_time_transform", (u, delta), delta),
        ("erlang", "ruin_time_moment", (u, 1), c),
        ("erlang", "deficit_cdf", (u, y), lam),
        ("erlang", "adjustment_coefficient", (), c),
        ("renewal", "ruin_time_transform", (u, delta), lam),
    ],
)
def test_through_roots(model, name, arguments, symbol, order):
    check(model, name, arguments, symbol, order)


@pytest.mark.slow
@pytest.mark.parametrize(("symbol", "order"), [(c, 1), (t, 2)])
@pytest.mark.parametrize(
    ("model", "name", "method"),
    [
        (model, name, method)
        for model, name in [
            ("exponential", "ruin_probability"),
            ("exponential", "ruin_time_density"),
            ("renewal", "ruin_time_density"),
            ("erlang", "ruin_time_density"),
        ]
        for method in MODELS[model].symbolic.methods(name, **({"t": t} if name == "ruin_probability" else {}))
    ],
)
def test_every_method_in_time(model, name, method, symbol, order):
    check(model, name, (u, t), symbol, order, method)


X = mpmath.mpf(7) / 10
FIBONACCI = sp.Eq(f(k), sp.Piecewise((k, k < 2), (x * f(k - 1) + f(k - 2), True)))
i, j = sp.symbols("i j", integer=True)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("formula", "function"),
    [
        (sr.Formula(f(5), [FIBONACCI]), lambda x: x**4 + 3 * x**2 + 1),
        (sr.Formula(f(x**2), [sp.Eq(g, 3 * x), sp.Eq(f(x), g * sp.sin(x))]), lambda x: 3 * x * mpmath.sin(x**2)),
        (sr.Formula(g, [sr.RootFamily(g, z * sp.exp(z) - x, z, "right", 1, sp.S.One)]), mpmath.lambertw),
        (sr.Formula(sp.Sum(x**k / sp.factorial(k), (k, 0, sp.oo))), mpmath.exp),
        (sr.Formula(sp.Product(x + k, (k, 0, 2)) * sp.Sum(x, (x, 1, 2))), lambda x: 3 * x * (x + 1) * (x + 2)),
        (
            sr.Formula(sp.Integral(sp.exp(x * z), (z, x, 3 * x))),
            lambda x: (mpmath.exp(3 * x**2) - mpmath.exp(x**2)) / x,
        ),
        (sr.Formula(sp.Abs(x - 2) ** 3 + sp.Max(x**2, x / 2) + sp.floor(5 * x)), lambda x: (2 - x) ** 3 + x**2),
        (sr.Formula(sp.Piecewise((x**3, x < 1), (x, True))), lambda x: x**3),
        (sr.Formula(sp.sin(a * x**3) / a).subs({a: 0}), lambda x: x**3),
        (
            sr.Formula(sp.Sum(f(i), (i, 1, 2)), [sp.Eq(f(i), sp.Product(x + i * j, (j, 1, 2)))]),
            lambda x: (x + 1) * (x + 2) + (x + 2) * (x + 4),
        ),
    ],
)
def test_each_construction(formula, function, order):
    value = formula.diff(x, order).evaluate({x: 0.7})
    assert complex(value) == pytest.approx(complex(mpmath.diff(function, X, order)), rel=1e-13)


@pytest.mark.parametrize(
    "formula",
    [
        sr.Formula(sp.Abs(x - 2)),
        sr.Formula(sp.floor(x)),
        sr.Formula(sp.Heaviside(x - 2)),
        sr.Formula(sp.Min(x, 2)),
        sr.Formula(sp.Piecewise((1, sp.Eq(x, 2)), (x, True))),
        sr.Formula(sp.Sum(sp.sign(x - k), (k, 1, 3))),
        sr.Formula(f(x), [sp.Eq(f(z), sp.Piecewise((z, z < 2), (2 * z, True)))]),
        sr.Formula(g, [sr.RootFamily(g, z**2 - (x - 2) ** 2, z, "right", 1)]),
    ],
)
def test_a_kink_has_no_value(formula):
    slope = formula.diff(x)
    assert abs(float(slope.evaluate({x: 2.5}))) <= 2
    with pytest.raises(sr.ModelError):
        slope.evaluate({x: 2})
    with pytest.raises(sr.ModelError):
        slope.subs({x: 2}).evaluate()


@pytest.mark.parametrize(
    "formula",
    [
        sr.Formula(sp.Sum(k, (k, 1, x))),
        sr.Formula(sp.besseli(x, 2)),
        sr.Formula(sp.hyper([x], [2], a)),
        sr.Formula(sp.Integral(sp.Heaviside(z - x), (z, 0, 3))),
        sr.Formula(sp.Integral(f(z - x), (z, 0, 3)), [sp.Eq(f(a), sp.sign(a))]),
        sr.Formula(sp.Integral(sp.Piecewise((1, z < x), (5, True)), (z, 0, x))),
        sr.Formula(sp.Integral(1 / sp.sqrt(x - z), (z, 0, x))),
        sr.Formula(sp.Eq(x, 2)),
    ],
)
def test_a_derivative_with_no_rule_is_refused(formula):
    with pytest.raises(sr.UnsupportedError):
        formula.diff(x)


@pytest.mark.parametrize("arguments", [(g,), (i,), (x + 1,), (x, -1), (x, 1.5)])
def test_bad_arguments(arguments):
    with pytest.raises(sr.ModelError):
        sr.Formula(g * i, [sp.Eq(g, x)]).diff(*arguments)
