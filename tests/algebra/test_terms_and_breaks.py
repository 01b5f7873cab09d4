"""Powers times exponentials, and the places where an expression changes case."""

import pytest
import sympy as sp

from symruin.algebra.breaks import split
from symruin.algebra.exponentials import Term, terms_of

x, a, s = sp.symbols("x a s", positive=True)


def test_like_terms_are_collected_with_symbolic_coefficients():
    assert set(terms_of((a + x) * (2 + x) * sp.exp(-a * x), x)) == {(2 * a, 0, a), (a + 2, 1, a), (1, 2, a)}
    assert terms_of(sp.exp(-(x**2)), x) is None


@pytest.mark.parametrize(("power", "rate", "high"), [(2, 3, 5), (2, a, sp.oo), (-1, 0, 5), (-3, 0, sp.oo)])
def test_a_term_integrates_as_sympy_does(power, rate, high):
    expected = sp.integrate(7 * x**power * sp.exp(-rate * x), (x, 2, high))
    assert sp.expand(Term(*sp.S([7, power, rate])).integral(sp.S(2), sp.S(high)) - expected) == 0


def test_a_term_times_a_function_has_the_moved_transform():
    assert Term(*sp.S([5, 3, 2])).laplace_with(1 / (s + a), s, s) == 30 / (s + a + 2) ** 4


def test_a_case_changes_at_a_pole_too():
    assert split(sp.Piecewise((3, 1 / (x - 2) > 0), (0, True)), x) == [(0, 0), (2, 3)]
    assert split(sp.sign((x - 5) / (x - 2)), x) == [(0, 1), (2, -1), (5, 1)]
