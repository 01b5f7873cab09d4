"""Gerber-Shiu functions, against densities and equations that use none of their code."""

import pytest
import sympy as sp
from hypothesis import given

import symruin as sr
from symruin.symbols import alpha, beta, c, delta, lam, p, u, x, y
from tests.support import assert_digits, fractions, models, mp, surpluses

Q = sp.Rational
EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)  # R = 1/2
ERLANG = sr.CramerLundberg(sr.Erlang(2, rate="5/2"), intensity="1.3", premium_rate="1.7")
CYCLE = sr.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])  # two complex poles
MIXTURE = sr.Mixture([sr.Exponential(rate="4/5"), sr.Exponential(rate="5/2")], ["3/10", "7/10"])
GENERAL = sr.CramerLundberg(
    sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p]), intensity=lam, premium_rate=c
)
quad = mp.clone()
quad.dps = 22


def by_dicksons_density(cost, start, cuts=()):
    """Integrate cost(x) = E[w(x, Y)] for EXPONENTIAL at delta = 0, over Dickson's (1992) density of the surplus."""

    def density(v):
        psi = 3 * quad.exp(-quad.mpf(start) / 2) / 4
        return 6 * quad.exp(-2 * v) * (psi * quad.expm1(v / 2) if v < start else 1 - psi)

    points = sorted({0, start, 8, 30, *cuts})
    # The square removes an inverse square root at 0.
    return quad.quad(lambda r: 2 * r * density(r * r) * cost(r * r), [*map(quad.sqrt, points), 12])


@pytest.mark.quick_sample(4)
@pytest.mark.parametrize(
    ("penalty", "cost", "cuts"),
    [
        (x**2 * y, lambda v: v**2 / 2, ()),
        (sp.exp(x), quad.exp, ()),
        (sp.exp(3 * x / 2 - y), lambda v: 2 * quad.exp(3 * v / 2) / 3, ()),  # its pole falls on the root R
        (sp.cos(3 * x) * sp.sin(y), lambda v: 2 * quad.cos(3 * v) / 5, range(1, 30)),
        (1 / x, lambda v: 1 / v, ()),
        (x ** Q(-3, 2) / sp.sqrt(y), lambda v: v**-1.5 * quad.sqrt(2 * quad.pi), ()),
        ((1 - sp.exp(-x)) ** 2 / x**3, lambda v: quad.expm1(-v) ** 2 / v**3, ()),
        (sp.Piecewise((1, y > x), (0, True)), lambda v: quad.exp(-2 * v), ()),
        (sp.Piecewise((1, x + y > 3), (0, True)), lambda v: quad.exp(-2 * max(3 - v, 0)), (3,)),
        (sp.Abs(x - y), lambda v: v - 0.5 + quad.exp(-2 * v), ()),
        (sp.Min(x, y), lambda v: -quad.expm1(-2 * v) / 2, ()),
        (sp.sqrt(x + y), lambda v: v**0.5 + (quad.pi / 8) ** 0.5 * quad.exp(2 * v) * quad.erfc((2 * v) ** 0.5), ()),
        (y / (x + y), lambda v: 1 - 2 * v * quad.exp(2 * v) * quad.e1(2 * v), ()),
        (
            sp.sqrt(1 + 3 * sp.exp(-(10**8) * (x - 3) ** 2)),
            lambda v: quad.sqrt(1 + 3 * quad.exp(-(10**8) * (v - 3) ** 2)),
            (2.999, 2.9998, 3, 3.0002, 3.001),
        ),
    ],
    ids=lambda value: str(value) if isinstance(value, sp.Basic) else "",
)
def test_a_penalty_in_the_surplus(penalty, cost, cuts):
    assert_digits(EXPONENTIAL.gerber_shiu(2, 0, penalty, digits=12), by_dicksons_density(cost, 2, cuts), 12)


@pytest.mark.quick_sample(7)
@pytest.mark.parametrize(
    ("penalty", "mean"),
    [
        (sp.Piecewise((1, y > 2), (0, True)), sp.exp(-4)),
        (sp.Piecewise((1, y > 500), (0, True)), sp.exp(-1000)),
        (sp.Piecewise((1, (y > 2) & (y < 2 + Q(1, 10**40))), (0, True)), sp.exp(-4) - sp.exp(-4 - Q(2, 10**40))),
        (sp.Piecewise((1, (y < 1) | (y > 3)), (0, True)), 1 - sp.exp(-2) + sp.exp(-6)),
        (sp.Piecewise((sp.exp(5 * y), y < 1), (0, True)), 2 * (sp.exp(3) - 1) / 3),
        (y ** Q(-99, 100), 2 ** Q(99, 100) * sp.gamma(Q(1, 100))),
        (sp.log(y), -sp.EulerGamma - sp.log(2)),
        (sp.sin(1000 * y), Q(2000, 1000004)),
        ((1 - sp.exp(-y)) / y, 2 * sp.log(Q(3, 2))),
        (sp.sin(y) / y, 2 * sp.atan(Q(1, 2))),
        (sp.exp((2 - Q(1, 10**30)) * y), 2 * 10**30),
        (sp.exp(2 * y) / (1 + y) ** 2, 2),
        (sp.cosh(3 * y) - sp.sinh(3 * y), Q(2, 5)),
        (1 + sp.exp(-(10**8) * (y - 3) ** 2), 1 + 2 * sp.sqrt(sp.pi) * sp.exp(Q(1, 10**8) - 6) / 10**4),
        (y - Q(1, 2), 0),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_penalty_in_an_exponential_deficit(penalty, mean):
    assert_digits(EXPONENTIAL.gerber_shiu(2, 0, penalty), Q(3, 4) * sp.exp(-1) * mean, 15)


@pytest.mark.parametrize(
    "penalty", ["exp(2*y)", "1/y", "x/y", "exp(2*x)", "y*exp(3*x)", "exp(3*y) + log(1 + y)", "exp(y**2)"]
)
def test_an_infinite_expectation_is_infinite(penalty):
    assert EXPONENTIAL.gerber_shiu(2, 0, penalty) == sp.oo


@pytest.mark.parametrize(
    "penalty", ["-exp(y**2)", "exp(2*y)/(1 + y)", "1/x**2", "exp(3*y)*sin(y)", "-exp(2*x)", "1/(y - 1)**2"]
)
def test_other_infinite_expectations_say_so(penalty):
    with pytest.raises(sr.ModelError, match="infinite"):
        EXPONENTIAL.gerber_shiu(2, 0, penalty, digits=5)


def test_cancelling_growth_is_not_called_infinite():
    with pytest.raises(sr.PrecisionError, match="cancels"):
        EXPONENTIAL.gerber_shiu(2, 0, sp.exp(3 * y) * (1 - sp.tanh(2 * y)), digits=5)


@pytest.mark.slow
def test_discounting_lets_a_penalty_grow_faster_in_the_surplus():
    # At delta = 3, rho = 2, and from u = 0 the surplus has the density exp(-(rho + 2) x).
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=2, premium_rate=2)
    assert model.lundberg_roots(3).right[0] == 2
    assert_digits(model.gerber_shiu(0, 3, "exp(7*x/2)"), 2, 15)
    assert model.gerber_shiu(0, 3, "exp(9*x/2)") == sp.oo


@pytest.mark.parametrize("waits", [sr.Exponential(rate=3), sr.Erlang(3, rate=2)], ids=repr)
@pytest.mark.parametrize("claims", [sr.Exponential(rate=2), sr.Erlang(3, rate=2), MIXTURE], ids=repr)
@pytest.mark.slow
def test_zero_loading_is_the_limit_of_small_loadings(claims, waits):
    level, near = (sr.SparreAndersen(claims, waits=waits, loading=loading) for loading in (0, "1e-25"))
    expected = near.gerber_shiu("7/5", 0, x * y)
    for penalty in (x * y, sp.Piecewise((x * y, x < 60), (0, True))):
        assert_digits(level.gerber_shiu("7/5", 0, penalty, digits=10), expected, 10)


@pytest.mark.slow
@pytest.mark.parametrize("waits", [sr.Exponential(rate=3), sr.Erlang(2, rate=2)], ids=repr)
def test_a_pole_at_no_surplus_at_zero_loading(waits):
    level, near = (sr.SparreAndersen(sr.Exponential(rate=2), waits=waits, loading=k) for k in (0, "1e-9"))
    penalty = x**-waits.rational_form.degree
    assert_digits(level.gerber_shiu(2, 0, penalty, digits=6), near.gerber_shiu(2, 0, penalty, digits=9), 6)


@pytest.mark.quick_sample(1, "loading")
@pytest.mark.parametrize("loading", ["1/4", 0, "-1/3", -1])
@pytest.mark.parametrize(
    "claims",
    [sr.Erlang(2, rate=3), MIXTURE, pytest.param(CYCLE, marks=pytest.mark.slow)],
    ids=["erlang", "mixture", "cycle"],
)
def test_the_function_solves_its_equation(claims, loading):
    # c phi'(0) = (lambda + delta) phi(0) - lambda omega(0), and E[w(0, Y)] = 2 E[Y] for this penalty.
    model = sr.CramerLundberg(claims, intensity="3/2", loading=loading)
    step = Q(1, 10**20)
    for force in (0, Q(2, 5)):
        here, there = model.gerber_shiu([0, step], force, (2 + x) * y, digits=35)
        left = (Q(3, 2) + force) * here - model.premium_rate * (there - here) / step
        assert_digits(left, 3 * claims.mean, 12)


@pytest.mark.parametrize("claims", [sr.Erlang(2, rate=3), CYCLE], ids=["erlang", "cycle"])
@pytest.mark.parametrize("loading", ["1/4", "-1/3", -1])
@pytest.mark.slow
def test_residues_agree_with_quadrature(claims, loading):
    model = sr.SparreAndersen(claims, waits=sr.Erlang(2, rate="5/2"), loading=loading)
    smooth = x * sp.exp(-x / 3) * y
    cut = sp.Piecewise((smooth, x < 90), (0, True))
    assert_digits(model.gerber_shiu(2, "1/5", cut, digits=10), model.gerber_shiu(2, "1/5", smooth), 10)


@given(models(), surpluses, fractions(0, 2))
def test_penalty_one_gives_the_transform_of_the_time(model, start, force):
    assert_digits(model.gerber_shiu(start, force, 1), model.ruin_time_transform(start, force, digits=20), 15)


def test_an_indicator_gives_the_tail_of_the_deficit():
    tail = ERLANG.ruin_probability("1.4", digits=40) - ERLANG.deficit_cdf("1.4", 2, digits=40)
    assert_digits(ERLANG.gerber_shiu("1.4", 0, sp.Piecewise((1, y > 2), (0, True)), digits=30), tail, 30)


@pytest.mark.parametrize("rates", [("4/5", "5/2"), ("5/2", "4/5")])
def test_symbols_give_the_numbers(rates):
    values = {alpha: rates[0], beta: rates[1], p: "3/10", lam: "13/10", c: "17/10"}
    formula = GENERAL.symbolic.gerber_shiu(u, delta, "x*y + exp(-y)")
    assert not formula.expr.has(sp.Integral)
    expected = GENERAL.subs(values).gerber_shiu(3, "1/20", "x*y + exp(-y)", digits=20)
    assert_digits(formula.evaluate(values | {u: 3, delta: "1/20"}), expected, 15)


@pytest.mark.parametrize("values", [{alpha: 2, p: "3/10"}, {alpha: 3, p: 0}, {alpha: 3, p: 1}], ids=str)
def test_a_pole_that_cancels_gives_the_right_value_or_an_error(values):
    values = values | {beta: 2, lam: "13/10", c: "17/10"}
    point, model = values | {u: 3, delta: "1/20"}, GENERAL.subs(values)
    expected = model.gerber_shiu(3, "1/20", "y**2", digits=20)
    assert_digits(GENERAL.symbolic.gerber_shiu(u, delta, "y**2").evaluate(point), expected, 15)
    with pytest.raises(sr.ModelError, match="needs"):
        GENERAL.symbolic.gerber_shiu(u, delta, "x*y").evaluate(point)


def test_a_symbolic_rate_of_growth_becomes_a_condition():
    formula = EXPONENTIAL.symbolic.gerber_shiu(2, 0, sp.exp(alpha * y))
    assert_digits(formula.evaluate({alpha: "3/2"}), 3 * sp.exp(-1), 15)
    with pytest.raises(sr.ModelError):
        formula.evaluate({alpha: 3})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((2, 0, "x*z"), "not z"), ((2, -1, "y"), "delta"), ((-2, 0, "y"), "u must"), ((2, 0, "y +"), "penalty")],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(sr.ModelError, match=words):
        ERLANG.gerber_shiu(*arguments)
