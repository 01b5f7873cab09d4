"""What makes loops quick must change no value: kept parts, sums of products, convolutions and shaken recurrences."""

import random
from fractions import Fraction

import pytest
import sympy as sp
from sympy import Eq, Piecewise, Sum, exp, factorial, oo

import symruin as sr
from symruin.numeric.bridge import compile_formula
from symruin.numeric.runtime.balls import Ball, real_dot
from symruin.numeric.runtime.functions import new_context
from symruin.numeric.runtime.quadrature import exact_fraction
from symruin.numeric.runtime.summation import Row, rough_convolution
from symruin.numeric.runtime.work import Swamped
from tests.support import assert_digits, mp

x, y = sp.symbols("x y")
j, k, n = sp.symbols("j k n", integer=True)
count = sp.Symbol("i", integer=True, positive=True)
f, g = sp.Function("f"), sp.Function("g")


def test_a_sum_of_products_holds_its_extremes():
    context, draw = new_context(60), random.Random(7)

    def ball():
        centre = draw.randint(-(2**60), 2**60) >> draw.choice([0, 0, 40, 61])
        return Ball(context, centre, 0, draw.randint(-150, 0), draw.choice([0, 3, 2**30]))

    def ends(z):
        return [(z.re + side * z.rad) * Fraction(2) ** z.exp for side in (-1, 1)]

    for _ in range(100):
        pairs, single = [(ball(), ball()) for _ in range(3)], ball()
        low, high = ends(real_dot(context, [*pairs, single]))
        corners = [[p * q for p in ends(a) for q in ends(b)] for a, b in pairs] + [ends(single)]
        assert low <= sum(map(min, corners))
        assert high >= sum(map(max, corners))
        first, second = (Row(side.__getitem__, 60) for side in zip(*pairs, strict=True))
        low, high = ends(rough_convolution(context, first, second, 0, 2, 2))
        corners = [[p * q for p in ends(first.member(i)) for q in ends(second.member(2 - i))] for i in range(3)]
        assert low <= sum(map(min, corners))
        assert high >= sum(map(max, corners))


@pytest.mark.parametrize(
    "inner",
    [
        Sum(f(j) * g(k - j), (j, 0, k)),
        Sum(j * f(j) * (g(2 * k - j + 1) + x ** (j - 2 * k)), (j, 1, 2 * k + 1)),
        Sum(f(j) * g(k - j), (j, 3, k - 2)),  # its limits cross at first
        Sum(f(j) * g(-k - j), (j, -6, -k)),
        Sum(f(j) * g(k + j), (j, 0, k)),
        Sum(f(count) * abs(k - count), (count, 1, k + 2)),
        Sum(f(j) * g(k - j) / (k + 1), (j, 0, k)),
        Sum(f(j) * sp.I ** (k - j) * g(k - j), (j, 0, k)),
    ],
)
def test_a_convolution_is_its_plain_sum(inner):
    rules = {f: lambda i: x**i + i, g: lambda i: 1 / (x + i)}
    where = [Eq(name(n), rule(n)) for name, rule in rules.items()]
    plain = inner.replace(f, rules[f]).replace(g, rules[g]).subs(x, sp.Rational(3, 7))
    expected = sum(plain.subs(k, i).doit() for i in range(4))
    value = sr.Formula(Sum(inner, (k, 0, 3)), where).evaluate({x: "3/7"}, digits=30)
    assert abs(complex((sp.sympify(value) / expected - 1).evalf(40))) < 1e-29


def test_a_kept_part_follows_the_outer_variables_and_waits_for_its_case():
    term = Piecewise((exp(x * k) * j / (k - 2), sp.Ne(k, 2)), (j, True))
    rule = Piecewise((exp(y), Eq(n, 0)), ((y + x) / y * f(y, n - 1), True))
    formula = sr.Formula(Sum(term + f(k + x, j), (j, 0, 2), (k, 1, 3)), [Eq(f(y, n), rule)])
    at = mp.mpf(2) / 3
    rows = [3 * mp.exp(at * i) / (i - 2) if i != 2 else 3 for i in (1, 2, 3)]
    rows += [mp.exp(i + at) * (1 + at / (i + at)) ** power for i in (1, 2, 3) for power in range(3)]
    assert_digits(formula.evaluate({x: "2/3"}, digits=30), mp.fsum(rows), 30)


def test_a_recurrence_whose_radii_outgrow_it_still_gives_its_series():
    # f(k) is cos(k a), for cos(a) = 9/10. Its radii grow by 2.2 at each step, and its errors hardly at all.
    cos = sp.Rational(9, 10)
    rule = Eq(f(k), Piecewise((1, Eq(k, 0)), (cos, Eq(k, 1)), (2 * cos * f(k - 1) - f(k - 2), True)))
    series = Sum(f(n) * x**n / factorial(n), (n, 0, oo))
    runner = compile_formula(series, (rule,)).runner()
    with pytest.raises(Swamped):
        runner.attempt(runner.machine(128), {"x": Fraction(300)})
    value = sr.Formula(series, [rule]).evaluate({x: 300}, digits=20)
    assert_digits(value, mp.exp(270) * mp.cos(30 * mp.sqrt(19)), 20)


def test_shaking_keeps_the_size_of_an_error_and_spares_what_may_be_zero():
    machine = compile_formula(x).runner().machine(96, shaken=True)
    clear, unclear = Ball(machine.mp, 2**90, 0, -90, 2**20), Ball(machine.mp, 5, 0, -90, 2**20)
    moves = [(exact_fraction(machine.shake(clear).mid) - 1) * 2**70 for _ in range(20)]
    assert all(0.49 < abs(move) <= 1 for move in moves)
    assert min(moves) < 0 < max(moves)
    assert machine.shake(unclear) is unclear
