"""Any waits and a first wait, against the rational route, identities, direct sums and simulation."""

import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import alpha, beta, c, lam
from tests.support import DisguisedErlang, assert_digits, exported, mp, reference_call, reference_rows

R, slow = sp.Rational, pytest.mark.slow
EXPONENTIAL, ERLANG = sr.Exponential(rate="3/2"), sr.Erlang(3, rate="7/2")
MIXTURE = sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate=7)], ["2/5", "3/5"])
COMPLEX_POLES = sr.FromDensity("4*exp(-2*x)*(1 - cos(2*x))", "x")
GAMMA = sr.Gamma("5/2", rate=3)


def model(claims, waits, premium="7/5", **more):
    return sr.SparreAndersen(claims, waits=waits, premium_rate=premium, **more)


def both(claims, rate, loading):
    return [sr.SparreAndersen(claims, waits=law(2, rate=rate), loading=loading) for law in (DisguisedErlang, sr.Erlang)]


def assert_same(value, expected, digits=15):
    assert value == expected if expected == sp.oo else assert_digits(value, expected, digits) is None


SETTINGS = {
    "plain": (ERLANG, 3, "1/5"),
    "no loading": (MIXTURE, 5, 0),
    "loss": (COMPLEX_POLES, 3, "-3/10"),
    "tiny loading": (EXPONENTIAL, 5, "1e-9"),
    "money": (sr.Erlang(2, mean=25_000), 2400, "1/10"),
    "no premium": (sr.Erlang(2, rate=3), 3, -1),
}


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("name", [pytest.param(name, marks=[slow] * (name == "loss")) for name in SETTINGS])
def test_a_whole_shape_by_the_general_route_for_ever(name):
    general, rational = both(*SETTINGS[name])
    size, rate = general.claims.mean, 1 / general.waits.mean
    for quantity, *arguments in [
        ("ruin_probability", 10**4 * size),
        ("survival_probability", 0),
        ("ruin_time_transform", size, rate * (R(1, 10) + sp.I)),
        ("ruin_time_transform", size, rate / 10**20),
        ("deficit_density", size, size / 3),
        ("gerber_shiu", 2 * size, 0, "y**2"),
        ("ruin_time_moment", size, 2),
    ]:
        expected = getattr(rational, quantity)(*arguments, digits=20)
        assert_same(getattr(general, quantity)(*arguments), expected)
        if name != "loss" and general.symbolic.methods(quantity):
            assert_same(getattr(general.symbolic, quantity)(*arguments).evaluate(), expected)
    for delta in (0, rate / 3):
        roots = general.lundberg_roots(delta)
        assert roots.right == ()
        for root, expected in zip(roots.left, rational.lundberg_roots(delta, digits=20).left, strict=True):
            assert_digits(root, expected, 15)


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize(
    ("name", "quantity", "money", "waits"),
    [
        ("plain", "ruin_probability", (10**4,), 10),
        ("plain", "ruin_time_density", (2,), 10**6),
        ("money", "deficit_cdf", (3, R(1, 2)), 1200),
        ("no loading", "survival_probability", (2,), 10**5),
        ("loss", "survival_probability", (2,), 10**5),
        ("tiny loading", "joint_density", (0, 2), R(1, 10**6)),
        ("no premium", "ruin_time_density", (2,), 3),
        pytest.param("loss", "ruin_probability", (10**4,), 3 * 10**4, marks=slow),
    ],
)
def test_a_whole_shape_by_the_general_route_in_time(name, quantity, money, waits):
    general, rational = both(*SETTINGS[name])
    arguments = [*(amount * general.claims.mean for amount in money), waits * general.waits.mean]
    assert_digits(getattr(general, quantity)(*arguments), getattr(rational, quantity)(*arguments, digits=18), 15)


@slow
def test_nearly_constant_laws_need_nodes_beyond_those_that_agree():
    near = model(sr.Erlang(20, rate=20), DisguisedErlang(10, rate=10), "1.1")
    assert_digits(near.ruin_probability(3, 50, digits=24), "0.01665433922646094189164812857518523317200", 24)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("waits", [GAMMA, sr.InverseGaussian(mean="4/5", shape=2), sr.Gamma("801/2", mean="4/5")])
def test_the_series_for_exponential_claims(waits):
    one = model(EXPONENTIAL, waits)
    assert_digits(one.ruin_time_density(2, 7), one.symbolic.ruin_time_density(2, 7).evaluate(digits=20), 15)


def test_a_first_wait_like_the_others_changes_nothing():
    plain, same = (model(MIXTURE, sr.Erlang(2, rate=3), first_wait=law) for law in (None, DisguisedErlang(2, rate=3)))
    for quantity, *arguments in [("ruin_probability", 2), ("deficit_cdf", 2, "1/3", 3), ("ruin_time_moment", 2, 3)]:
        assert_digits(getattr(same, quantity)(*arguments), getattr(plain, quantity)(*arguments, digits=20), 15)
    poisson = model(GAMMA, sr.Exponential(rate="6/5"), first_wait="stationary")
    assert_digits(poisson.ruin_probability(0), R(5, 7), 15)


@pytest.mark.parametrize("waits", [sr.Erlang(3, rate=4), GAMMA, sr.Constant("4/5"), sr.Lomax("5/2", scale=2)])
def test_stationary_ruin_from_no_capital(waits):
    stationary, expected = model(MIXTURE, waits, first_wait="stationary"), MIXTURE.mean / (R(7, 5) * waits.mean)
    assert_digits(stationary.ruin_probability(0), expected, 15)
    assert_digits(stationary.symbolic.ruin_probability(0).evaluate(), expected, 15)
    assert stationary.capital_for(expected) == 0


@pytest.mark.parametrize("loading", ["1/4", "-1/4"])
def test_a_first_wait_that_is_a_wait_more(loading):
    """A first wait of a fixed length only moves the start of one that is like the others."""
    waits = sr.Erlang(2, rate=3)
    plain, late = (
        sr.SparreAndersen(EXPONENTIAL, waits=waits, loading=loading, first_wait=law)
        for law in (None, sr.Convolution([sr.Constant(2), waits]))
    )
    u = 1 + 2 * plain.premium_rate
    assert_digits(late.deficit_cdf(1, "1/2"), plain.deficit_cdf(u, "1/2", digits=20), 15)
    mean = plain.ruin_time_moment(u, 1, digits=20) + 2 * plain.ruin_probability(u, digits=20)
    assert_digits(late.ruin_time_moment(1, 1), mean, 15)
    assert_digits(late.symbolic.ruin_time_moment(1, 1).evaluate(), mean, 15)
    assert_digits(late.ruin_probability(1, 5, digits=8), plain.ruin_probability(u, 3), 8)
    assert late.ruin_probability(1, "3/2") == 0


@pytest.mark.slow
@pytest.mark.parametrize("claims", [sr.Erlang(2, rate=3), MIXTURE])
def test_the_walk_with_a_first_wait(claims):
    first = model(claims, sr.Erlang(2, rate=3), first_wait=sr.Exponential(rate=4))
    formula = first.symbolic.joint_density("1/5", "1/3", "1/8")
    assert_digits(formula.evaluate(digits=6), first.joint_density("1/5", "1/3", "1/8"), 6)


@slow
@pytest.mark.parametrize("place", [1, 8])
def test_a_reference_value_in_time_by_its_formula(place):
    row = reference_rows("waits")[place]
    one, quantity, (u, t), _ = reference_call(row)
    assert_digits(getattr(one.symbolic, quantity)(u, t).evaluate(digits=18), row["value"], 18)


def test_infinite_moments_of_the_waits():
    waits = sr.Lomax("5/2", scale="3/5")
    losing = model(EXPONENTIAL, waits, "1/2")
    # Wald's identity: the mean fall is u and an exponential deficit.
    mean = (2 + EXPONENTIAL.mean) / (EXPONENTIAL.mean / waits.mean - R(1, 2))
    assert_digits(losing.ruin_time_moment(2, 1), mean, 15)
    summary, variance = losing.ruin_time_summary(2, digits=8), losing.symbolic.ruin_time_summary(2).variance
    assert_digits(summary.variance, variance.evaluate(), 8)
    assert summary.skewness == losing.ruin_time_moment(2, 3) == losing.symbolic.ruin_time_moment(2, 3).expr == sp.oo


@pytest.mark.slow
def test_waits_of_infinite_mean():
    waits = sr.Lomax("7/10", scale="1/2")
    rare = model(EXPONENTIAL, waits)
    assert rare.loading == sp.oo
    with mp.workdps(20):
        root = mp.findroot(lambda r: mp.exp(w := r * 7 / 10) * mp.expint("1.7", w) * 7 / 10 - 1 + r / 1.5, 1)
    expected = (1 - root / 1.5) * mp.exp(-2 * root)
    assert_digits(rare.ruin_probability(2), expected, 15)
    assert_digits(rare.premium_rate_for(expected, 2, digits=2), R(7, 5), 2)
    assert model(EXPONENTIAL, waits, 0).ruin_probability(2) == 1
    for more in ({"loading": "1/5"}, {"premium_rate": 2, "first_wait": "stationary"}):
        with pytest.raises(sr.ModelError, match="infinite"):
            sr.SparreAndersen(EXPONENTIAL, waits=waits, **more)


def at_claim(n, time, u=2):
    """For exponential claims, the chance that claim n ruins, given its time."""
    earned = mp.convert(time) * 7 / 5
    mean = (u + earned) * 3 / 2
    return mp.exp(-mean) * mean ** (n - 1) / mp.factorial(n - 1) * (u + earned / n) / (u + earned)


@pytest.mark.parametrize("t", [0.5, 2.99, 3, 7])
def test_waits_with_atoms_give_steps(t):
    short, long, p = 0.5, 1.25, mp.mpf(3) / 5
    expected = sum(
        mp.binomial(i + j, i) * p**i * (1 - p) ** j * at_claim(i + j, i * short + j * long)
        for i in range(15)
        for j in range(6)
        if 0 < i * short + j * long <= t
    )
    steps = model(EXPONENTIAL, sr.Discrete([short, long], ["3/5", "2/5"]))
    assert_digits(steps.ruin_probability(2, t), expected, 15)


def test_constant_waits():
    steps = model(EXPONENTIAL, sr.Constant("1/2"))
    expected = sum(at_claim(n, n / 2) for n in range(1, 601))
    assert_digits(steps.survival_probability(2, "300.4"), 1 - expected, 15)
    assert steps.ruin_probability(2, "0.49") == steps.capital_for(0, "0.49") == 0


def after_constant_waits(first, count):
    """The chance of ruin by so many claims, with waits of 1/2. The first wait's excess is only more capital."""
    return sum(at_claim(n, n / 2, 2 + (mp.convert(first) - 0.5) * 7 / 5) for n in range(1, count + 1))


@pytest.mark.parametrize(("first", "count"), [(R(2, 3), 200), (R(1, 7), 1), (sp.sqrt(2), 4), (R(600), 3)])
def test_constant_waits_after_another_constant_keep_their_steps(first, count):
    steps = model(EXPONENTIAL, sr.Constant("1/2"), first_wait=sr.Constant(first))
    expected = after_constant_waits(sp.N(first, 40), count)
    for value in steps.ruin_probability(2, [first + R(count - 1, 2), first + R(count, 2) - R(1, 100)]):
        assert_digits(value, expected, 15)


def test_constant_waits_after_a_discrete_one_keep_their_steps():
    steps = model(EXPONENTIAL, sr.Constant("1/2"), first_wait=sr.Discrete(["1/2", "3/4"], ["1/4", "3/4"]))
    expected = (after_constant_waits(0.5, 257) + 3 * after_constant_waits(0.75, 256)) / 4
    assert_digits(steps.ruin_probability(2, "128.5", digits=8), expected, 8)


def test_smooth_waits_at_and_just_after_a_constant_first_wait():
    late = model(EXPONENTIAL, GAMMA, first_wait=sr.Constant(3))
    for value in late.ruin_probability(2, [3, "3.000000001"]):
        assert_digits(value, at_claim(1, 3), 15)
    assert model(EXPONENTIAL, GAMMA, 0, first_wait=sr.Constant(3)).survival_probability(0, 4) == 0


@pytest.mark.parametrize("t", ["0.001", "1.53"])
def test_next_to_a_kink_the_digits_are_right_or_refused(t):
    steady, end = model(EXPONENTIAL, sr.Constant("3/2"), first_wait="stationary"), mp.convert(R(t))
    expected = mp.quad(lambda time: at_claim(1, time), [0, min(end, 1.5)])
    expected += mp.quad(lambda first: at_claim(2, 3, 2 + (first - 1.5) * 7 / 5), [0, max(end - 1.5, 0)])
    assert_digits(steady.ruin_probability(2, t, digits=10), expected * 2 / 3, 10)
    with pytest.raises(sr.PrecisionError, match="kink"):
        steady.ruin_probability(2, "1.50000000001")


@pytest.mark.parametrize("t", [2, 2.25])
def test_uniform_waits_at_a_kink_and_between(t):
    with mp.workdps(20):
        expected = mp.quad(lambda time: at_claim(1, time), [1, 2])
        expected += mp.quad(lambda time: at_claim(2, time) * (time - 2), [2, t])
    assert_digits(model(EXPONENTIAL, sr.Uniform(1, 2)).ruin_probability(2, t, digits=10), expected, 10)


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize(
    ("waits", "first"),
    [
        (GAMMA, None),
        (sr.InverseGaussian(mean="4/5", shape=2), sr.Exponential(rate=6)),
        (sr.Erlang(2, rate=3), "stationary"),
        (sr.Discrete(["1/2", "5/4"], ["3/5", "2/5"]), sr.Constant("1/4")),
        pytest.param(sr.Constant("4/5"), "stationary", marks=slow),
        pytest.param(GAMMA, "stationary", marks=slow),
        pytest.param(sr.Lomax("7/10", scale="1/2"), None, marks=slow),
        pytest.param(sr.Lognormal(meanlog="-1/2", sdlog="7/10"), None, marks=slow),
    ],
)
def test_against_simulation(waits, first):
    one = model(sr.Erlang(2, rate=2), waits, first_wait=first)
    run = one.simulate(1, 3, paths=100_000, seed=5)
    assert abs(float(one.ruin_probability(1, 3, digits=3)) - run.estimate) < 4 * run.standard_error


def test_the_density_at_time_zero_is_that_of_the_first_wait():
    assert model(EXPONENTIAL, sr.Gamma("1/2", rate=3)).ruin_time_density(2, 0) == sp.oo
    assert model(EXPONENTIAL, GAMMA).ruin_time_density(2, 0) == 0
    stationary = model(EXPONENTIAL, GAMMA, first_wait="stationary")
    assert_digits(stationary.ruin_time_density(2, 0), sp.exp(-3) / GAMMA.mean, 15)


def test_the_inverse_questions_and_the_exponent():
    general, rational = both(sr.Exponential(rate=3), 4, "1/4")
    for question, *arguments in [
        ("capital_for", "1/100"),
        ("premium_rate_for", "1/10", 2),
        ("adjustment_coefficient",),
    ]:
        assert_digits(getattr(general, question)(*arguments, digits=8), getattr(rational, question)(*arguments), 8)
    for name in ("lundberg", "cramer_lundberg"):
        assert general.approximation(name, 3) == pytest.approx(rational.approximation(name, 3), rel=1e-12)
    assert general.ruin_probability([2], dtype=float)[0] == pytest.approx(float(rational.ruin_probability(2)), 1e-12)


def test_a_formula_in_symbols():
    waits, point = sr.Gamma(alpha, rate=lam), {"alpha": "5/2", "lam": 3, "beta": 4, "c": "7/5", "u": 2}
    formula = model(sr.Erlang(2, rate=beta), waits, c, first_wait="stationary").symbolic.ruin_probability()
    expected = model(sr.Erlang(2, rate=4), GAMMA, first_wait="stationary").ruin_probability(2, digits=20)
    assert "with positive real part" in str(formula)
    for value in (pickle.loads(pickle.dumps(formula)).evaluate(point), formula.subs(point).evaluate()):
        assert_digits(value, expected, 15)
    assert_digits(exported(formula)(**point), expected, 15)
    with pytest.raises(sr.ModelError, match="c >"):
        formula.evaluate(point | {"c": "1/2"})


@pytest.mark.parametrize(
    ("waits", "first", "call", "words"),
    [
        (GAMMA, None, lambda m: m.gerber_shiu(2, 3, "x*y"), "penalty in x"),
        (sr.Erlang(2, rate=3), "stationary", lambda m: m.gerber_shiu(2, 3, "x"), "first wait"),
        (GAMMA, None, lambda m: m.ruin_probability(2, proved=True), "no proved bound"),
        (GAMMA, None, lambda m: m.symbolic.double_transform(), "rational transform"),
        (GAMMA, None, lambda m: m.approximation("segerdahl", 2, 3), "rational transform"),
        (sr.Erlang(2, rate=3), "stationary", lambda m: m.approximation("lundberg", 2), "first wait"),
        (sr.Exponential(rate=2), GAMMA, lambda m: m.scale_function(2), "first wait"),
        (sr.Constant(2), None, lambda m: m.ruin_time_density(2, 3), "with a density"),
        (sr.Constant(2), None, lambda m: m.ruin_time_quantile(2, "1/2"), "steps"),
        (sr.Discrete([1, "sqrt(2)"], ["1/3", "2/3"]), None, lambda m: m.ruin_probability(2, 3), "lattice"),
        (GAMMA, sr.Discrete([1, 2], ["1/3", "2/3"]), lambda m: m.ruin_probability(2, 2), "jump"),
        (sr.Uniform(1, 2), None, lambda m: m.ruin_time_density(2, 1), "jump"),
        (GAMMA, sr.Uniform(1, 2), lambda m: m.ruin_time_density(2, 2 + R(1, 10**30)), "jump at t = 2"),
        (sr.Constant(1), "stationary", lambda m: m.ruin_time_density(2, 3 - R(1, 10**30)), "jump at t = 3"),
        (GAMMA.limited(1), None, lambda m: m.ruin_probability(2, 1 - R(1, 10**30)), "jump at t = 1"),
    ],
)
def test_what_does_not_hold_refuses(waits, first, call, words):
    with pytest.raises(sr.UnsupportedError, match=words):
        call(model(sr.Erlang(2, rate=5), waits, first_wait=first))
