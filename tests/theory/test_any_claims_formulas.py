"""The formulas for any claims, and the integrals round a cut, against the numeric calls."""

import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import alpha, beta, c, delta, lam, t, u, x, y
from tests.support import assert_digits, exported, mp

slow = pytest.mark.slow
EXPONENTIAL, GAMMA, LOMAX = sr.Exponential(rate="5/2"), sr.Gamma("5/2", rate=3), sr.Lomax("7/2", scale=2)


def classical(claims, loading="2/5"):
    return sr.CramerLundberg(claims, intensity="3/2", loading=loading)


def symbolic(claims):
    return sr.CramerLundberg(claims, intensity=lam, premium_rate=c)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("premium", ["9/10", pytest.param("3/5", marks=slow), "2/5"])
def test_the_trigonometric_forms_hold_at_any_loading(premium):
    model, point = symbolic(sr.Exponential(rate=beta)), {beta: "5/2", lam: "3/2", c: premium}
    for name in ("survival_probability", "ruin_time_density"):
        expected = getattr(model.subs(point), name)(2, 3, digits=15, method="walk")
        formula = getattr(model.symbolic, name)(u, t, method="trigonometric")
        assert_digits(formula.evaluate({**point, u: 2, t: 3}, digits=10), expected, 10)


@slow
@pytest.mark.parametrize(("start", "time"), [(0, "1/1000"), (30, 2), (3, 400)])
def test_the_trigonometric_form_where_it_cancels_or_peaks(start, time):
    model = classical(EXPONENTIAL)
    expected = model.ruin_probability(start, time, digits=20, method="inversion")
    assert_digits(model.ruin_probability(start, time, method="trigonometric"), expected, 15)


def test_the_series_of_pollaczek_and_khinchine():
    formula = classical(EXPONENTIAL, 2).symbolic.ruin_probability(method="pollaczek_khinchine")
    for start in (0, 7):
        assert_digits(formula.evaluate({u: start}), mp.exp(-mp.mpf(5) * start / 3) / 3, 15)


def test_its_convolutions_are_those_of_the_equilibrium_law():
    formula = classical(sr.Erlang(2, rate=3)).symbolic.ruin_probability(method="pollaczek_khinchine")
    falls = formula.where[-1].lhs.func
    # The equilibrium law is an even mixture of one stage and two.
    expected = sum(mp.gammainc(k, 0, 6, regularized=True) for k in (1, 2)) / 2
    assert_digits(sr.Formula(falls(1, 2), formula.where).evaluate(), expected, 15)


@pytest.mark.parametrize(
    "claims",
    [
        sr.Gamma("1/3", rate=2),
        pytest.param(sr.Lomax(3, scale=2), marks=slow),
        pytest.param(sr.Lomax("7/3", scale="1/2"), marks=slow),
        pytest.param(sr.Lomax(6, scale=5), marks=slow),
        pytest.param(sr.Lomax("3/2", scale=5), marks=slow),
    ],
    ids=repr,
)
def test_the_spectral_integral(claims):
    model = classical(claims)
    formula = model.symbolic.ruin_probability()
    assert formula.method == "spectral"
    assert_digits(formula.evaluate({u: 3}, digits=20), model.ruin_probability(3, digits=24), 20)


@slow
@pytest.mark.parametrize(("claims", "shape"), [(sr.Gamma(alpha, rate=beta), "3/4"), (sr.Lomax(alpha, scale=beta), 2)])
def test_the_spectral_integral_in_symbols(claims, shape):
    model, point = symbolic(claims), {alpha: shape, beta: "3/2", lam: "2/3", c: "7/5"}
    formula = model.symbolic.ruin_probability(method="spectral")
    assert_digits(formula.evaluate({**point, u: 0}), model.subs(point).claims.mean * sp.Rational(10, 21), 15)
    assert_digits(formula.evaluate({**point, u: 40}), model.subs(point).ruin_probability(40, digits=20), 15)


def test_formulas_that_cannot_give_numbers_say_so():
    with pytest.raises(sr.ModelError, match="< 1"):
        symbolic(sr.Gamma(alpha, rate=2)).symbolic.ruin_probability(2).evaluate({alpha: 1.5, lam: 2, c: 9})
    # Nearly all of this integral lies in a peak that no node would find.
    peaked = classical(sr.Lomax(alpha, scale=2), "1/100").symbolic.ruin_probability(2).subs({alpha: 50})
    for formula, words in [
        (pickle.loads(pickle.dumps(peaked)), "peak"),
        (classical(GAMMA).symbolic.ruin_probability(2), "exponential claims"),
        (classical(GAMMA).symbolic.gerber_shiu(0, 2, "1/(1 + x + y)"), "single integral"),
    ]:
        for run in (formula.evaluate, exported(formula)):
            with pytest.raises(sr.ModelError, match=words):
                run()


@pytest.mark.parametrize(
    ("claims", "loading", "discount", "penalty"),
    [
        (GAMMA, "2/5", "1/3", "x*y**2"),
        (LOMAX, "2/5", 0, "y"),
        pytest.param(GAMMA, "-1/4", 0, "x + exp(-2*y)", marks=slow),
        pytest.param(GAMMA, 0, 0, "x*y*exp(-x)", marks=slow),
        pytest.param(LOMAX, "2/5", 2, "x", marks=slow),
    ],
)
def test_the_penalty_from_no_capital(claims, loading, discount, penalty):
    model = classical(claims, loading)
    expected = model.gerber_shiu(0, discount, penalty, digits=15)
    assert_digits(model.symbolic.gerber_shiu(0, discount, penalty).evaluate(digits=10), expected, 10)


def test_the_deficit_from_no_capital():
    model = classical(GAMMA)
    for name in ("deficit_density", "deficit_cdf"):
        assert_digits(getattr(model.symbolic, name)(0, 3).evaluate(digits=8), getattr(model, name)(0, 3, digits=10), 8)
    with pytest.raises(sr.UnsupportedError, match="loading"):
        classical(LOMAX, "-1/4").symbolic.deficit_density(0)


@pytest.mark.parametrize(("discount", "penalty"), [(0, 1), pytest.param(sp.Rational(1, 3), x * y, marks=slow)])
def test_the_renewal_equation_is_solved_by_the_closed_form(discount, penalty):
    model = classical(sr.Erlang(2, rate=3) if penalty == 1 else EXPONENTIAL)
    equation = model.symbolic.renewal_equation(u, discount, penalty)
    solution = sp.Lambda(u, model.symbolic.gerber_shiu(u, discount, penalty).explicit())
    right = sr.Formula(equation.expr.rhs.replace(equation.expr.lhs.func, solution), equation.where)
    assert_digits(right.evaluate({u: 2}, digits=10), model.gerber_shiu(2, discount, penalty), 10)


def test_an_abstract_law_has_each_formula():
    model = symbolic(sr.AbstractLaw("f")).symbolic
    assert model.ruin_probability().method == "pollaczek_khinchine"
    formulas = [model.ruin_probability(), model.renewal_equation(), model.gerber_shiu(0, delta, x * y)]
    for formula in [*formulas, model.deficit_density(0), model.deficit_cdf(0), model.adjustment_coefficient()]:
        assert "f" in formula.latex(steps=True)


@pytest.mark.parametrize(
    ("claims", "point"),
    [
        (GAMMA, {}),
        (sr.Gamma(alpha, rate=3), {alpha: "1/2"}),
        pytest.param(sr.Weibull(2, scale=beta), {beta: "3/2"}, marks=slow),
    ],
)
def test_the_adjustment_coefficient(claims, point):
    model = classical(claims)
    expected = model.subs(point).adjustment_coefficient(digits=15)
    assert_digits(model.symbolic.adjustment_coefficient().evaluate(point, digits=10), expected, 10)


def test_a_heavy_tail_has_no_adjustment_coefficient():
    with pytest.raises(sr.UnsupportedError, match="heavy tail"):
        classical(LOMAX).symbolic.adjustment_coefficient()


def test_a_skewness_is_infinite_only_beside_a_finite_variance():
    # From no capital, moment k of the time of ruin needs moment k + 1 of the claims.
    def summary(shape):
        model = sr.CramerLundberg(sr.Lomax(shape, scale="1/2"), intensity="1.3", premium_rate=2)
        return model.symbolic.ruin_time_summary(0)

    assert summary("7/2").skewness.expr == sp.oo
    assert summary("5/2").variance.expr == sp.oo
    assert summary("5/2").skewness.expr is sp.nan
