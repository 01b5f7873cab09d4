"""Rational functions, series, derivatives of compositions, and names."""

import pytest
import sympy as sp

from symruin import ModelError, RootFamily
from symruin.algebra import series
from symruin.algebra.bell import composite_derivative
from symruin.algebra.names import Names
from symruin.algebra.rational import RationalFunction, degree_bound
from symruin.algebra.roots import coefficients_of

a, b, s, x = sp.symbols("a b s x")


def test_common_factors_cancel():
    expr = (2 * s + 2 * a) / (3 * s**2 - 3 * a**2) + 1 / (s - a) ** 2
    function = RationalFunction.of(expr, s)
    assert (function.degree, function.bottom(s)) == (2, (s - a) ** 2)
    assert sp.cancel(function(s) - expr) == 0
    assert degree_bound(expr, s) >= 2


def test_the_resolvent_of_a_matrix():
    matrix = sp.Matrix([[-3, a, 0], [0, -2, 2], [1, 0, -5]])
    left, right = sp.Matrix([[2, 0, 3]]), sp.Matrix([b, 0, 4])
    function = RationalFunction.of_matrix(list(left), [dict(enumerate(row)) for row in matrix.tolist()], list(right))
    assert sp.cancel(function(s) - (left * (s * sp.eye(3) - matrix).inv() * right)[0]) == 0


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        (2 / (s + a) ** 3, x**2 * sp.exp(-a * x)),
        ((a - b) / ((s + a) * (s + b)), sp.exp(-b * x) - sp.exp(-a * x)),
        (6 * (s + 2) / ((s + 2) ** 2 + 9) ** 2, x * sp.exp(-2 * x) * sp.sin(3 * x)),
    ],
)
def test_inverse_laplace(transform, expected):
    assert sp.simplify(RationalFunction.of(transform, s).inverse_laplace(x) - expected) == 0


def test_series_quotient_gives_the_bernoulli_numbers():
    result = series.quotient([1], [1 / sp.factorial(n + 1) for n in range(12)], 12, sp.S)
    assert result[2:] == [sp.bernoulli(n) / sp.factorial(n) for n in range(2, 12)]


@pytest.mark.parametrize("order", range(1, 6))
def test_derivatives_of_a_composition(order):
    inner = x**5 + 2 * x**2
    result = composite_derivative(lambda p: sp.sin(s).diff(s, p), [inner.diff(x, n) for n in range(1, 7)], order)
    assert sp.expand(result.subs(s, inner) - sp.sin(inner).diff(x, order)) == 0


def test_coefficients_keep_what_is_not_polynomial():
    root = sp.sqrt(b)
    polynomial = (s + 1 / a) ** 2 * (s**2 - root)
    assert coefficients_of(polynomial, s) == [1, 2 / a, 1 / a**2 - root, -2 * root / a, -root / a**2]


def test_fresh_names_avoid_symbols_and_functions():
    names = Names([sp.Function("R")(a) + sp.Symbol("lambda")])
    assert [names.fresh(name) for name in ("R", "a", "lam", "b", "b")] == ["R1", "a1", "lam1", "b", "b1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((s**2 - 2, s, "up", 1), "side"), ((sp.exp(s), s, "left", 1), "polynomial"), ((s**2 - 2, s, "left", 2), "count")],
)
def test_a_bad_family_of_roots(arguments, message):
    with pytest.raises(ModelError, match=message):
        RootFamily(a, *arguments)
