"""Conditions, cases, sums and integrals in text."""

import pytest
import sympy as sp

import symruin as sr
from symruin.parsing.text import parse_expression
from symruin.symbols import x, y


def test_conditions_and_cases():
    expected = sp.Piecewise((x, (x > 1) & (y <= 2)), (0, True))
    assert parse_expression("Piecewise((x, (x > 1) & (y <= 2)), (0, True))") == expected


def test_a_sum_or_an_integral_may_run_to_infinity():
    assert sr.Formula("Sum(x**k, (k, 0, oo))").evaluate({x: "3/4"}) == 4
    assert sr.Formula("Integral(exp(-y/3), (y, 0, inf))").evaluate() == 3
    with pytest.raises(sr.ModelError, match="finite"):
        sr.Formula("Sum(oo*x**k, (k, 0, 3))")


@pytest.mark.parametrize("text", ["Piecewise(1, 2)", "Sum(x, x)", "hyper(1, 2)", "x & y", "x > 1"])
def test_a_malformed_form_is_refused(text):
    with pytest.raises(sr.ModelError):
        parse_expression(text)
