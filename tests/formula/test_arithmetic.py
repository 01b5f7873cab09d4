"""Arithmetic on formulas."""

import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.algebra.workspace import Workspace
from symruin.formula.formula import finished
from symruin.symbols import beta, c, delta, lam, u

MODEL = sr.CramerLundberg(sr.Erlang(3, rate=beta), intensity=lam, premium_rate=c)
POINT = {beta: 3, lam: Fraction(3, 2), c: 2}
NUMBERS = MODEL.subs(POINT)
AT = {**POINT, u: 0.7, delta: 0.3}
OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
k, x, g = sp.symbols("k x g")


def close(formula, expected, point=AT):
    return complex(formula.evaluate(point)) == pytest.approx(complex(expected), rel=1e-13)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_two_formulas_whose_names_clash(operation):
    result = operation(MODEL.symbolic.ruin_probability(u), MODEL.symbolic.ruin_time_transform(u, delta))
    expected = operation(float(NUMBERS.ruin_probability(0.7)), float(NUMBERS.ruin_time_transform(0.7, 0.3)))
    assert close(result, expected)


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("other", [2.5, Fraction(5, 2), np.float64(2.5), mpmath.mpf(2.5), sp.S(5) / 2, x + 1])
def test_a_number_or_an_expression_on_either_side(operation, other):
    f = sr.Formula(g, [sp.Eq(g, x / 2)])
    assert close(operation(f, other), operation(0.75, 2.5), {x: 1.5})
    assert close(operation(other, f), operation(2.5, 0.75), {x: 1.5})
    assert close(-f, -0.75, {x: 1.5})


def test_equal_definitions_are_kept_once():
    ruin, transform = MODEL.symbolic.ruin_probability(u), MODEL.symbolic.ruin_time_transform(u, delta)
    assert (ruin * ruin).where == ruin.where
    assert (ruin + transform + transform).where == (ruin + transform).where
    assert (ruin - ruin).expr == 0
    assert "psi" not in (1 - ruin).latex()


def test_a_parameter_is_not_taken_for_a_definition_or_an_index():
    f = sr.Formula(g * sp.Sum(k, (k, 1, 3)), [sp.Eq(g, x / 2)])
    assert close(f + g * k, 6 + 35, {x: 2, g: 5, k: 7})
    assert close(sr.Formula(g * k) + f, 6 + 35, {x: 2, g: 5, k: 7})
    pinned = sr.Formula(sp.sin(x) / x).subs({x: 0})
    assert close(pinned + x, 4, {x: 3})


def test_symbols_of_one_name_are_one_parameter():
    total = sr.Formula(c) + sp.Symbol("c") + sp.Symbol("lambda") * lam
    assert total.free_symbols == {c, lam}
    with pytest.raises(sr.ModelError, match="opposite"):
        sr.Formula(c) + sp.Symbol("c", negative=True)


def test_each_series_keeps_its_floor():
    def series(last):
        space = Workspace([x])
        terms = space.series("n", 0, lambda n: sp.Piecewise((x, sp.Eq(n, last)), (2**-n, True)), last + 1)
        return finished(space, terms)

    assert close(series(900) - 2 * series(300), (2 + 5) - 2 * (2 + 5), {x: 5})
    assert close(series(300) - 2 * series(900), (2 + 5) - 2 * (2 + 5), {x: 5})


def test_conditions_guards_and_complex_arguments_are_joined():
    with pytest.raises(sr.ModelError, match="needs"):
        (sr.Formula(x) * MODEL.symbolic.ruin_probability(u)).evaluate({**AT, c: 1, x: 2})
    mixed = sr.CramerLundberg(
        sr.Mixture([sr.Exponential(rate=2), sr.Exponential(rate=3)], weights=[x, 1 - x]), intensity=2, premium_rate=9
    )
    with pytest.raises(sr.ModelError):
        (sr.Formula(u) + mixed.symbolic.ruin_time_transform(u, delta)).evaluate({**AT, x: -1})
    quotient = MODEL.symbolic.ruin_time_transform(u, delta) / delta
    assert close(quotient, complex(NUMBERS.ruin_time_transform(0.7, 2 + 1j)) / (2 + 1j), {**AT, delta: 2 + 1j})


def test_bad_operands_are_refused():
    with pytest.raises(TypeError):
        sr.Formula(x) + "x"
    with pytest.raises(sr.ModelError, match="divides by zero"):
        sr.Formula(x) / 0
    with pytest.raises(sr.ModelError):
        sr.Formula(9) ** 9**12
    with pytest.raises(sr.UnsupportedError, match="equation"):
        2 * sr.Formula(sp.Eq(x, 2))


@pytest.mark.parametrize("name", ["R", "β", "lambda"])
def test_a_new_parameter_is_not_taken_for_a_defined_name(name):
    own = sp.Symbol(name)
    formula = sr.Formula(own * x, [sp.Eq(own, 2 * g)], [own > 5])
    assert close(formula + own, 6 * 7 + 4, {g: 3, x: 7, own: 4})
    assert close(formula.subs({x: own}), 6 * 4, {g: 3, own: 4})
    with pytest.raises(sr.ModelError, match="> 5"):
        formula.subs({x: own}).evaluate({g: 2, own: 9})
