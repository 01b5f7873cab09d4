"""The derived formulas, with every parameter free."""

import pytest
import sympy as sp
from sympy.integrals.quadrature import gauss_laguerre

import symruin as sr
from symruin.symbols import beta, c, delta, lam, s, t, u
from tests.support import assert_digits, mp, reference_call, reference_rows

EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c)
ERLANG = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c)
RENEWAL = sr.SparreAndersen(sr.Erlang(2, rate=beta), waits=sr.Erlang(2, rate=2 * lam), premium_rate=c)
POINT = {beta: "5/2", lam: "3/2", c: "1.7"}


def test_exponential_claims_show_their_root_outright():
    formula = EXPONENTIAL.symbolic.ruin_probability(u)
    assert sp.simplify(formula.expr - lam / (beta * c) * sp.exp(-(beta - lam / c) * u)) == 0
    assert sp.cancel(EXPONENTIAL.symbolic.adjustment_coefficient().expr - (beta - lam / c)) == 0


def test_lundbergs_equation():
    equation = RENEWAL.symbolic.lundberg_equation(s, delta).expr
    expected = (2 * lam / (2 * lam + delta - c * s)) ** 2 * (beta / (beta + s)) ** 2
    assert sp.cancel(equation.lhs / equation.rhs - expected) == 0


@pytest.mark.quick_sample(1, "model", "k", "conditional")
@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("model", [ERLANG, RENEWAL], ids=["classical", "renewal"])
def test_symbolic_moments_evaluate_to_the_numeric_ones(model, k, conditional):
    formula = model.symbolic.ruin_time_moment(u, k, conditional=conditional)
    assert formula.free_symbols == {u, beta, lam, c}
    expected = model.subs(POINT).ruin_time_moment("0.7", k, conditional=conditional, digits=34, method="contour")
    assert_digits(formula.evaluate({**POINT, u: "0.7"}, digits=30), expected, 30)


@pytest.mark.parametrize("model", [EXPONENTIAL, ERLANG], ids=["exponential", "erlang"])
def test_general_formulas_give_the_reference_values(model):
    point = POINT | {c: "0.9"} if model == EXPONENTIAL else POINT
    checked = set()
    for row in reference_rows("core"):
        numeric, quantity, arguments, keywords = reference_call(row)
        in_time = len(arguments) == 2 and quantity not in ("ruin_time_transform", "ruin_time_moment")
        if numeric == model.subs(point) and not in_time:
            formula = getattr(model.symbolic, quantity)(*arguments, **keywords)
            assert_digits(formula.evaluate(point, digits=30), row["value"], 30)
            checked.add(quantity)
    assert checked >= {"ruin_probability", "ruin_time_transform", "ruin_time_moment", "adjustment_coefficient"}


@pytest.mark.parametrize("force", ["2/5", 0])
@pytest.mark.parametrize("model", [ERLANG, RENEWAL], ids=["classical", "renewal"])
def test_the_double_transform_is_the_integral_over_u(model, force):
    # Gauss and Laguerre's rule, which converges fast for a sum of exponentials that are slower than its weight.
    nodes, weights = gauss_laguerre(12, 20)
    values = model.subs(POINT).ruin_time_transform([sp.Rational(node) / 9 for node in nodes], force)
    integral = sum(weight * value for weight, value in zip(weights, values, strict=True)) / 9
    formula = model.symbolic.double_transform(s, delta)
    assert_digits(formula.evaluate({**POINT, s: 9, delta: force}, digits=12), integral, 12)


def test_symbolic_roots_solve_the_equation():
    roots = RENEWAL.symbolic.lundberg_roots(delta)
    numeric = RENEWAL.subs(POINT)
    for side, formulas in ((-1, roots.left), (1, roots.right)):
        assert len(formulas) == 2
        for formula in formulas:
            root = sp.Rational(str(formula.evaluate({**POINT, delta: 2}, digits=30)))
            assert sp.sign(root) == side
            assert (
                abs(numeric.waits.laplace(2 - numeric.premium_rate * root) * numeric.claims.laplace(root) - 1) < 1e-26
            )


def test_the_bessel_series_at_time_zero_and_given_ruin():
    formula = EXPONENTIAL.symbolic.ruin_time_density(u, t, method="bessel")
    assert formula.expr.has(sp.Sum, sp.besseli) and formula.steps
    assert_digits(formula.evaluate({**POINT, u: 2, t: 0}, digits=30), 3 * mp.exp(-5) / 2, 30)
    assert_digits(formula.subs({t: 0}).evaluate({**POINT, u: 2}, digits=30), 3 * mp.exp(-5) / 2, 30)
    given_ruin = EXPONENTIAL.symbolic.ruin_time_density(u, t, conditional=True, method="bessel")
    expected = EXPONENTIAL.subs(POINT).ruin_time_density(2, 3, conditional=True, digits=34, method="walk")
    assert_digits(given_ruin.evaluate({**POINT, u: 2, t: 3}, digits=30), expected, 30)


def test_the_condition_on_the_loading_is_enforced():
    with pytest.raises(sr.ModelError, match="needs"):
        ERLANG.symbolic.ruin_probability(u).evaluate({**POINT, c: "1.1", u: 2})


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize("name", ["u", "i", "j", "R", "s", "delta", "nu"])
def test_a_parameter_may_have_the_name_of_an_index_or_an_argument(name):
    rate, surplus = sp.Symbol(name), sp.Symbol("capital")
    model = sr.CramerLundberg(sr.Erlang(2, rate=rate), intensity="3/2", premium_rate="1.7")
    value = model.symbolic.ruin_time_transform(surplus, "2/5").evaluate({rate: "5/2", surplus: "0.7"})
    assert_digits(value, ERLANG.subs(POINT).ruin_time_transform("0.7", "2/5", digits=20), 15)
