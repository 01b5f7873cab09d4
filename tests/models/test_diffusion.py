"""The classical model with a Brownian term."""

import pickle

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin import quantities as q
from symruin.models.numeric import cells_of
from symruin.solvers import general
from symruin.symbols import beta, c, delta, lam, t, u
from tests.support import assert_digits, mp

R = sp.Rational
TWO = sr.Mixture([sr.Exponential(rate=2), sr.Erlang(2, rate=5)], ["2/5", "3/5"])


def model(claims=TWO, volatility="7/10", loading="1/4", intensity="3/2"):
    return sr.CramerLundberg(claims, intensity=intensity, loading=loading, volatility=volatility)


def near(value):
    return pytest.approx(float(value), rel=1e-11, abs=0)


CALLS = [
    ("ruin_probability", {"u": 2, "t": "inf", "cause": "oscillation"}),
    ("ruin_time_transform", {"u": 2, "delta": "2/5", "cause": "claim"}),
    ("ruin_time_moment", {"u": 2, "k": 2}),
    ("deficit_cdf", {"u": 2, "y": "1/4", "t": "inf"}),
    ("gerber_shiu", {"u": 2, "delta": "2/5", "penalty": "2 + x*y"}),
    ("gerber_shiu", {"u": 2, "delta": 0, "penalty": "3 + x"}),
]
IN_TIME = [
    ("survival_probability", {"u": 2, "t": 3}),
    ("ruin_time_density", {"u": 2, "t": 3, "cause": "oscillation"}),
    ("deficit_cdf", {"u": 2, "y": "1/4", "t": 3}),
]
MODELS = {
    "usual": model(),
    "faint": model(volatility="1e-6"),
    "no loading": model(loading=0),
    "no premium": model(loading=-1),
}


@pytest.mark.quick_sample(1, "quantity")
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("quantity", "arguments"), [*CALLS, *(pytest.param(*call, marks=pytest.mark.slow) for call in IN_TIME)]
)
def test_the_roots_agree_with_the_inversion_for_any_claims(name, quantity, arguments):
    process = MODELS[name]._process
    record, given = q.QUANTITIES[quantity].chosen(arguments)
    value = getattr(MODELS[name], quantity)(**arguments, digits=20)
    if value.method == "exact":
        assert value == sp.oo  # a moment without a loading
    else:
        assert_digits(general.solve(process, record, cells_of(process, record, given)[1], 10)[0], value, 10)


@pytest.mark.parametrize("claims", [TWO, sr.Gamma("3/2", rate=2)])
def test_the_causes_sum_to_the_whole(claims):
    calls = [lambda **how: model(claims).ruin_time_transform("7/10", "2/5", **how)]
    calls += [lambda **how: model(claims, loading="-1/4").ruin_probability("7/10", **how)]
    if claims.is_rational:
        calls += [lambda **how: model().ruin_time_density("7/10", 2, conditional=True, **how)]
    for call in calls:
        assert_digits(call(), call(cause="claim", digits=20) + call(cause="oscillation", digits=20), 15)


def test_a_vanishing_volatility_gives_the_classical_value():
    faint, plain = model(volatility="1e-9"), model(volatility=0)
    assert_digits(faint.ruin_probability(2, 3), plain.ruin_probability(2, 3, digits=25), 15)
    assert_digits(faint.ruin_time_summary(2).cv, plain.ruin_time_summary(2, digits=25).cv, 15)
    assert_digits(faint.adjustment_coefficient(), plain.adjustment_coefficient(digits=25), 15)
    assert (
        plain.ruin_probability(2, cause="oscillation")
        == 0
        == plain.symbolic.ruin_time_density(cause="oscillation").expr
    )
    assert plain.ruin_probability(2, 3, cause="claim") == plain.ruin_probability(2, 3)


def test_rare_claims_leave_the_first_passage_of_a_brownian_motion():
    rare = sr.CramerLundberg(TWO, intensity="1e-30", premium_rate="4/5", volatility="3/2")
    x, time, drift, spread = mp.mpf(2), mp.mpf(3), mp.mpf("0.8"), mp.mpf("1.5")
    scale = spread * mp.sqrt(time)
    passed = mp.ncdf(-(x + drift * time) / scale) + mp.exp(-2 * drift * x / spread**2) * mp.ncdf(
        (drift * time - x) / scale
    )
    assert_digits(rare.ruin_probability(2, 3), passed, 15)
    assert rare.approximation("diffusion", 2, 3) == near(passed)
    assert_digits(rare.ruin_time_density(2, 3, cause="oscillation"), x / time * mp.npdf(x + drift * time, 0, scale), 15)


@pytest.mark.slow
def test_far_out_and_in_money_units():
    plain = model(sr.Erlang(3, mean=1), "1/2", intensity=12)
    money = model(sr.Erlang(3, mean=25_000), 125_000, intensity=1200)
    assert_digits(money.ruin_probability(200_000, "3/100"), plain.ruin_probability(8, 3, digits=25), 15)
    far = plain.ruin_probability(10_000)
    assert_digits(money.ruin_probability(250_000_000, digits=12), far, 12)
    assert_digits(plain.symbolic.approximation("cramer_lundberg", 10_000).evaluate(digits=12), far, 12)


@pytest.mark.parametrize("claims", [TWO, sr.Lomax(3, scale=2)])
def test_from_no_surplus_ruin_comes_at_once(claims):
    each = model(claims)
    assert list(each.ruin_probability(0, [0, 2, "inf"])) == [1, 1, 1]
    assert each.survival_probability(0, 2) == each.ruin_probability(0, cause="claim") == each.deficit_density(0, 2) == 0
    assert list(each.ruin_time_density(0, [0, 2])) == [sp.oo, 0]
    assert list(each.ruin_time_moment(0, [0, 3])) == [1, 0]
    assert each.ruin_time_summary(0).mean == each.ruin_time_quantile(0, "1/3") == 0
    assert each.gerber_shiu(0, "1/3", "5 + x*y") == 5
    with pytest.raises(sr.ModelError, match="at once"):
        each.premium_rate_for("1/2", 0)


@pytest.mark.parametrize("claims", [TWO, sr.Gamma("3/2", rate=2)])
def test_the_deficit_has_an_atom_at_zero(claims):
    each = model(claims)
    atom = each.ruin_probability(2, cause="oscillation", digits=20)
    assert_digits(each.deficit_cdf(2, 0), atom, 15)
    assert_digits(each.gerber_shiu(2, 0, "Piecewise((0, y > 0), (1, True))", digits=8), atom, 8)
    assert float(each.deficit_cdf(2, "1e-7", digits=12) - atom) == pytest.approx(
        1e-7 * float(each.deficit_density(2, 0, digits=8)), rel=1e-3
    )


@pytest.mark.slow
def test_the_inverse_questions():
    each = model()
    assert float(each.ruin_probability(each.capital_for("1/50", 3), 3)) == near(0.02)
    assert float(each.ruin_probability(2, each.ruin_time_quantile(2, "2/5")) / each.ruin_probability(2)) == near(0.4)
    rate = each.premium_rate_for("1/50", 2)
    richer = sr.CramerLundberg(TWO, intensity="3/2", premium_rate=rate, volatility="7/10")
    assert float(richer.ruin_probability(2)) == near(0.02)


def test_simulation():
    surpluses, horizons = np.array([0, 0.05, 1.3]), np.array([[0], [0.2], [3]])
    found = model().simulate(surpluses, horizons, paths=200_000, seed=5)
    expected = model().ruin_probability(surpluses, horizons, digits=6).astype(float)
    assert (abs(found.estimate - expected) < 4 * found.standard_error).all()


def test_proved_and_in_doubles():
    expected = model().ruin_probability(2, cause="claim", digits=30)
    proved = model().ruin_probability(2, cause="claim", proved=True)
    assert proved.proved and abs(proved - expected) <= proved.error
    assert list(model().ruin_probability([0, 2], cause="claim", dtype=float)) == [0, near(expected)]


def test_the_adjustment_coefficient_of_other_claims_stays_clear_of_the_waits_pole():
    for volatility in ("1/5", 30):
        each = model(sr.Weibull(2, scale="3/2"), volatility)
        root = mp.convert(each.adjustment_coefficient(digits=12))
        generating = mp.quad(lambda x, r=root: 8 * x / 9 * mp.exp(r * x - 4 * x**2 / 9), [0, 4, 40], maxdegree=6)
        drift = mp.convert(each.premium_rate.evalf(30)) - root * mp.convert(each.volatility) ** 2 / 2
        assert float(1.5 * (generating - 1) / root) == pytest.approx(float(drift), rel=1e-9)


def test_a_formula_in_symbols():
    sigma = sp.Symbol("sigma")
    symbolic = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c, volatility=sigma)
    point = {beta: "5/2", lam: "3/2", c: "9/10", sigma: "2/5", u: "7/10", delta: "2/5"}
    formula = symbolic.symbolic.ruin_time_transform(u, delta)
    assert_digits(formula.evaluate(point, digits=18), "0.25128119829100708966", 18)
    with pytest.raises(sr.ModelError, match="> 0"):
        formula.evaluate(point | {sigma: 0})
    phi, equation = (
        symbolic.subs(point).symbolic.ruin_time_transform(u, "2/5"),
        symbolic.symbolic.integro_differential_equation(),
    )
    wave = sp.exp(-u * sp.Symbol("R"))
    slope = equation.expr.lhs.replace(sp.Function("phi"), lambda _: wave).doit() / wave
    root = -symbolic.subs(point).lundberg_roots("2/5", digits=25).left[0]
    values = {key: R(value) for key, value in point.items()} | {sp.Symbol("R"): root}
    assert float(slope.subs(values)) == near(R(3, 2) * R(5, 2) / (R(5, 2) - root))
    assert phi.method == "roots"


@pytest.mark.slow
@pytest.mark.parametrize(("quantity", "cause"), [("ruin_probability", "oscillation"), ("ruin_time_density", None)])
def test_seals_formula(quantity, cause):
    each = model(sr.Exponential(rate="6/5"), "4/5")
    formula = getattr(each.symbolic, quantity)(u, t, cause=cause)
    expected = getattr(each, quantity)("1/5", "1/20", cause=cause)
    assert_digits(formula.evaluate({u: "1/5", t: "1/20"}, digits=4), expected, 4)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: model(volatility="-1/2"), sr.ModelError, "volatility"),
        (lambda: model().ruin_probability(2, cause="drift"), sr.ModelError, "'claim' or 'oscillation'"),
        (lambda: model().ruin_probability(2, 3, method="walk"), sr.UnsupportedError, "volatility"),
        (lambda: model().approximation("de_vylder", 2), sr.UnsupportedError, "volatility"),
        (lambda: model().symbolic.ruin_probability(u, t, method="residue"), sr.UnsupportedError, "volatility"),
        (lambda: model().gerber_shiu(2, "1/3", "1/sqrt(y)"), sr.ModelError, "finite value at x = y = 0"),
        (lambda: model(sr.Constant(2)).ruin_probability(3), sr.UnsupportedError, "atoms"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_the_model_reads_back():
    assert sr.parse_model(repr(model())) == pickle.loads(pickle.dumps(model())) == model() != model(volatility=0)
    assert "volatility" not in repr(model(volatility=0))


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("scale_function", (0, "1/5"), 0),
        ("survival_probability", (0,), 0),
        ("ruin_probability", (0, 2), 1),
        ("ruin_time_density", (0, 2), 0),
        ("ruin_time_moment", (0, 2), 0),
        ("ruin_time_moment", (0, 0), 1),
        ("deficit_density", (0, 2), 0),
        ("gerber_shiu", (0, "1/5", "x*y + 3"), 3),
        ("reach_probability", (0, 2), 0),
        ("reach_probability", (0, 0), 1),
        ("dividends", (0, 2, "1/5"), 0),
    ],
)
def test_a_formula_from_no_surplus_is_its_constant(name, arguments, expected):
    assert getattr(model().symbolic, name)(*arguments).evaluate() == expected


def test_a_proved_bound_without_a_loading():
    each = model(loading=0)
    # Ruin by oscillation is sigma**2 W'/2, and the scale function has its own derivation.
    expected = R(49, 200) * each.scale_function(2, derivative=1, digits=25)
    value = each.ruin_probability(2, cause="oscillation", proved=True)
    assert value.proved
    assert_digits(value, expected, 15)


def test_a_volatility_without_assumptions_stays_out_of_the_denominator_of_a_radical():
    each = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c, volatility="sigma")
    written = each.symbolic.adjustment_coefficient().explicit()
    assert all(sp.denom(sp.together(power.base)) == 1 for power in written.atoms(sp.Pow) if power.exp == R(1, 2))
    # (2 - R) (2 - R/2) = 3 has the roots 3 -+ sqrt(7).
    assert sp.simplify(written.subs({beta: 2, lam: 3, c: 2, sp.Symbol("sigma"): 1}) - 3 + sp.sqrt(7)) == 0


def test_a_constant_from_no_surplus_keeps_its_conditions():
    assert model().symbolic.ruin_time_summary(0).variance.evaluate() == 0
    for formula in (model().symbolic.reach_probability(0, t), model().symbolic.ruin_time_density(0, t)):
        assert formula.evaluate({t: 2}) == 0
        with pytest.raises(sr.ModelError, match="t > 0"):
            formula.evaluate({t: 0})
