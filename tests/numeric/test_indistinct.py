"""Numbers that cannot be told from 0, by every way to run a formula."""

from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Eq, Piecewise, Rational, Sum, cos, erf, exp, floor, log, pi, sign, sin, sqrt

import symruin as sr
from symruin.numeric.runtime.balls import Ball
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Indistinct
from tests.support import assert_digits, exported, mp

a, b = sp.symbols("a b")
k = sp.Symbol("k", integer=True)
f = sp.Function("f")
HIDDEN = log(a) - 3 * log(2)  # 0 at a = 8

WAYS = {
    "evaluate": lambda formula, point: formula.evaluate(point, digits=20),
    "subs": lambda formula, point: formula.subs(point).evaluate(digits=20),
    "lambdify": lambda formula, point: formula.lambdify(*point, digits=20)(*point.values()),
    "export": lambda formula, point: exported(formula)(**{x.name: v for x, v in point.items()}, digits=20),
    "explicit": lambda formula, point: sr.Formula(formula.subs(point).explicit()).evaluate(digits=20),
}


def when(test):
    return Piecewise((3, test), (7, True))


# Precision, exact fractions or a limit settle these.
PLAIN = {
    "limit": (a / (1 - exp(-a)), {a: 0}, 1),
    "limit by a cosine": (a**2 / (1 - cos(a)), {a: 0}, 2),
    "limit by a root": ((a - Rational(4, 9)) / (sqrt(a) - Rational(2, 3)), {a: "4/9"}, Fraction(4, 3)),
    "limit by a cube root": ((27 * a - 8) / (3 * a ** Rational(1, 3) - 2), {a: "8/27"}, 12),
    "limit by a logarithm": ((a - 3) / log(a / 3), {a: 3}, 3),
    "no limit needed": (a / (1 - exp(-a) + exp(-b)), {a: 0, b: 3000}, 0),
    "tiny logarithm": (when(log(1 + exp(-a)) > 0), {a: 200}, 3),
    "sign": (sign(1 - erf(a)), {a: 30}, 1),
    "floor": (floor(erf(a)) + 2, {a: 30}, 2),
    "ceiling": (sp.ceiling(2 + exp(-a)), {a: 500}, 3),
    "Heaviside": (sp.Heaviside(sp.tanh(a) - 1) + 2, {a: 300}, 2),
    "Max": (sp.Max(1 - erf(a), 0, evaluate=False), {a: 39}, mp.erfc(39)),
    "inequality": (when(sp.Ne(cos(a), 1)), {a: "1e-80"}, 3),
    "saturated": (sp.tanh(10**300 * (sin(a) ** 2 + cos(a) ** 2 - 1) + b), {a: 2, b: "1/3"}, mp.tanh(mp.mpf(1) / 3)),
    "Abs": (abs(log(1 + exp(-a)) - exp(-2 * a)), {a: 300}, mp.exp(-300)),
    "Min": (sp.Min(0, log(1 - exp(-2 * a)), evaluate=False), {a: 150}, -mp.exp(-300)),
    "huge power": ((1 + 1 / a) ** a, {a: 10**40}, mp.e),
    "huge binomial": (sp.binomial(a, Rational(1, 2)), {a: 10**60}, 2 * 10**30 / mp.sqrt(mp.pi)),
    "a tail that cancels": (a * sp.Integral(1 - erf(b), (b, 0, sp.oo)), {a: 3}, 3 / mp.sqrt(mp.pi)),
    "a costly tail": (sp.Integral(exp(-a * b) * sp.besseli(0, b), (b, 0, sp.oo)), {a: 3}, 1 / mp.sqrt(8)),
    "small part": (sp.im(exp(sp.I * a) + 2), {a: "1e-90"}, "1e-90"),
    "inside a sum": (Sum(when(log(1 + exp(-a * k)) > 0), (k, 1, 2)) - 5, {a: 200}, 1),
    "under an integral": (sp.Integral(b / (exp(b) - 1), (b, 0, sp.oo)) * a, {a: 6}, mp.pi**2),
}
# These need an identity, which an exported module cannot prove.
EXACT = {
    "equal logarithms": (when(HIDDEN >= 0), {a: 8}, 3),
    "strictly": (when(HIDDEN > 0), {a: 8}, 7),
    "their sign": (sign(HIDDEN) + 2, {a: 8}, 2),
    "their floor": (floor(log(a) / log(2)), {a: 8}, 3),
    "their limit": ((a - 8) / HIDDEN, {a: 8}, 8),
    "surds": ((a - 2) / (sqrt(a) - sqrt(2)), {a: 2}, 2 * mp.sqrt(2)),
    "sine": ((a - 3) / sin(pi * a), {a: 3}, -1 / mp.pi),
    "pole": ((a - 3) * sp.tan(pi * a / 2), {a: 3}, -2 / mp.pi),
    "pole of a cotangent": ((a - 8) * sp.cot(HIDDEN), {a: 8}, 8),
    "Pythagoras": (when(sin(a) ** 2 + cos(a) ** 2 < 1), {a: 2}, 7),
    "irrational limit": (sin(a) / (a - pi), {a: pi}, -1),
    "irrational argument": (when(a**2 >= 2), {a: sqrt(2)}, 3),
}
UNDEFINED = {
    "two parameters": ((a - 1) / (b - 1), {a: 1, b: 1}),
    "hidden divisor": ((b - 2) / HIDDEN, {a: 8, b: 2}),
    "hidden dividend": (HIDDEN / (b - 2), {a: 8, b: 2}),
    "both hidden": (HIDDEN / HIDDEN.subs(a, b), {a: 8, b: 8}),
    "pole": (1 / HIDDEN, {a: 8}),
    "jump": (sp.atan(1 / HIDDEN), {a: 8}),
    "tiny pole": ((exp(-b) + sin(a)) / a, {a: 0, b: 200}),
    "curved path": (1 + a**2 / b, {a: 0, b: 0}),
    "diagonal path": (1 + a * b / (a - b), {a: 0, b: 0}),
    "irrational dividend": ((a**2 - 2) / (b - 2), {a: sqrt(2), b: 2}),
    "barely complex": (when(1 + sqrt(a) > 0), {a: "-1e-40"}),
    "two jumps": (abs(a * b) / (a * b), {a: 0, b: 0}),
    "a case of its own": (when(Eq(a, 0)) * b / sin(b), {a: 0, b: 0}),
    "always singular": ((b - 2) / (sin(a) ** 2 + cos(a) ** 2 - 1), {a: 2, b: 2}),
    "irrational argument": ((b - 2) / (a**2 - 2), {a: sqrt(2), b: 2}),
}


def check(way, expr, point, expected, may_refuse):
    try:
        found = WAYS[way](sr.Formula(expr), point)
    except sr.SymruinError:
        assert may_refuse
    else:
        assert found == 0 if expected == 0 else assert_digits(found, expected, 20) is None


@pytest.mark.quick_sample(1, "name", "way")
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", PLAIN)
def test_precision_or_a_limit_settles_it(name, way):
    if way != "explicit" or "huge" not in name:
        check(way, *PLAIN[name], may_refuse=way == "explicit")


@pytest.mark.quick_sample(2, "name", "way")
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", EXACT)
def test_an_identity_settles_it(name, way):
    check(way, *EXACT[name], may_refuse=way in ("export", "explicit"))


@pytest.mark.quick_sample(6)
@pytest.mark.parametrize("name", UNDEFINED)
def test_what_has_no_limit_is_refused(name):
    expr, point = UNDEFINED[name]
    for way in set(WAYS) - ({"subs", "explicit"} if name == "a case of its own" else set()):
        with pytest.raises(sr.SymruinError):
            WAYS[way](sr.Formula(expr), point)


def test_a_second_substitution_does_not_choose_a_path():
    with pytest.raises(sr.ModelError, match="no limit"):
        sr.Formula((a - 1) / (b - 1)).subs({b: 1}).subs({a: 1}).evaluate()


def test_a_choice_that_stays_open():
    assert sr.Formula(sign(b * (log(1 + exp(-a)) - exp(-2 * a)))).subs({a: 100}).evaluate({b: 2}) == 1
    assert_digits(sr.Formula("Max(b, 1 - erf(a), 0)").subs({a: 30}).evaluate({b: -2}), mp.erfc(30), 15)
    assert sr.verify("Max(1 - erf(30), 0)", "erfc(30)")
    assert not sr.verify("Max(1 - erf(30), 0)", "0")


def test_a_constant_in_text_is_not_left_to_sympy():
    assert sr.Formula("floor(erf(30)) + 2").evaluate() == 2


def test_a_limit_at_an_irrational_point():
    assert_digits(sr.Formula((a**2 - 2) / (a**4 - 4)).evaluate({a: sqrt(2)}), "0.25", 15)


@pytest.mark.parametrize("digits", range(5, 60, 6))
def test_a_sign_is_the_same_at_every_precision(digits):
    assert sr.Formula("sign(1 - erf(a))").evaluate({a: 30}, digits=digits) == 1


@pytest.mark.parametrize("n", [200, 201, 202, 203])
def test_the_sign_at_the_end_of_an_unstable_recurrence(n):
    # The powers of (1 - sqrt(5))/2. No single step cancels more than two bits.
    powers = Eq(f(k), Piecewise((1, Eq(k, 0)), ((1 - sqrt(5)) / 2, Eq(k, 1)), (f(k - 1) + f(k - 2), True)))
    assert sr.Formula(sign(f(n)), [powers]).evaluate() == (-1) ** n


@pytest.mark.parametrize("way", ["evaluate", "export"])
def test_the_double_transform_at_no_discount(way):
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=1, premium_rate=1.5)
    # psi(u) = exp(-4 u/3)/3.
    assert_digits(WAYS[way](model.symbolic.double_transform(1, 0), {}), Fraction(1, 7), 20)
    assert sr.verify("1/(3*s + 4)", model.symbolic.double_transform(sr.symbols.s, 0))


def test_a_huge_surplus():
    model = sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2, premium_rate=3)
    root = model.adjustment_coefficient(digits=30)
    assert_digits(mp.log(mp.convert(model.ruin_probability("1e4000"))) / mp.mpf("-1e4000"), root, 25)


fractions = st.fractions(-1000, 1000, max_denominator=10**12)


@given(
    st.lists(st.tuples(st.sampled_from("+-*/"), fractions, fractions | st.just(0)), max_size=12), st.integers(20, 90)
)
@settings(max_examples=60)
def test_a_ball_holds_the_exact_result(steps, prec):
    context = new_context(prec)
    unit = Ball(context, 0, 1, 0, 0, 1)
    ball, exact = Ball.of(context, Fraction(2, 3)), Rational(2, 3)
    for operation, re, im in steps:
        other, value = Ball.of(context, Fraction(re)) + unit * Fraction(im), Rational(re) + sp.I * Rational(im)
        name = {"+": "__add__", "-": "__sub__", "*": "__mul__", "/": "__truediv__"}[operation]
        try:
            ball, exact = getattr(ball, name)(other), sp.expand_complex(getattr(exact, name)(value))
        except (Indistinct, ZeroDivisionError):
            return
        miss = exact * Rational(2) ** -ball.exp - ball.re - sp.I * ball.im
        assert sp.re(miss) ** 2 + sp.im(miss) ** 2 <= ball.rad**2
