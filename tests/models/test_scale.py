"""The scale function, and what stands on it."""

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin import quantities as q
from symruin.arguments import LEVEL
from symruin.models.numeric import cells_of
from symruin.solvers.general import scale as general
from symruin.symbols import beta, c, delta, lam, u
from tests.support import assert_digits, mp

TWO = sr.Mixture([sr.Exponential(rate=2), sr.Erlang(2, rate=5)], ["2/5", "3/5"])
GAMMA = sr.Gamma("3/2", rate=2)


def model(claims=TWO, volatility=0, loading="1/4", intensity="3/2"):
    return sr.CramerLundberg(claims, intensity=intensity, loading=loading, volatility=volatility)


MODELS = {
    "usual": model(),
    "diffusing": model(volatility="7/10"),
    "faint": model(volatility="1e-6"),
    "no loading": model(volatility="7/10", loading=0),
    "at a loss": model(loading="-1/4"),
}


@pytest.mark.quick_sample(1, "choices")
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "choices", [{"delta": 0}, {"delta": 0, "derivative": 2}, {"delta": "1/5", "kind": "Z"}], ids=str
)
def test_the_roots_agree_with_the_inversion_for_any_claims(name, choices):
    process, arguments = MODELS[name]._process, {"u": 7, **choices}
    cells = cells_of(process, *q.SCALE_FUNCTION.chosen(arguments))[1]
    expected = MODELS[name].scale_function(**arguments, digits=20)
    assert_digits(general.solve(process, q.SCALE_FUNCTION, cells, 8)[0], expected, 8)


@pytest.mark.parametrize("each", [*MODELS.values(), model(GAMMA), model(GAMMA, "1/2")], ids=[*MODELS, "gamma", "both"])
def test_the_transform_of_the_time_of_ruin_follows(each):
    W, Z = (each.scale_function(2, "1/5", kind=kind, digits=25) for kind in "WZ")
    rho = each.lundberg_roots("1/5", digits=25).right[0]
    assert_digits(each.ruin_time_transform(2, "1/5"), Z - W / rho / 5, 15)
    assert_digits(each.scale_function(2, "1/5", kind="Z", derivative=1), W / 5, 15)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("each", [model(), model(volatility="7/10"), model(sr.Lomax(3, scale=2))], ids=range(3))
@pytest.mark.parametrize("order", [1, 2])
def test_derivatives_at_zero_are_limits(each, order):
    value = each.scale_function(0, "1/5", derivative=order, digits=4)
    assert value.method == "exact"
    assert_digits(value, each.scale_function("1e-8", "1/5", derivative=order, digits=6), 4)


def paths(each, start, count, seed):
    """Yield each wait and the surplus before and after its claim, for paths that the caller may change."""
    random, surplus = np.random.default_rng(seed), np.full(count, float(start))
    while True:
        yield random.exponential(1 / float(each.intensity), count), surplus, each.claims.sampler(random, count)


def within_error(samples, expected):
    return abs(samples.mean() - float(expected)) < 4 * samples.std() / len(samples) ** 0.5


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("claims", [TWO, GAMMA])
def test_dividends_and_reaching_against_a_simulation(claims):
    each, barrier, rate, count = model(claims), 1.5, 0.3, 40_000
    premium, (time, paid, reached), alive = float(each.premium_rate), np.zeros((3, count)), np.ones(count, bool)
    for waits, surplus, sizes in paths(each, 0.7, count, 3):
        climb = (barrier - surplus) / premium
        hit = alive & (climb < waits)
        paid += hit * premium * (np.exp(-rate * (time + climb)) - np.exp(-rate * (time + waits))) / rate
        reached = np.where(hit & (reached == 0), np.exp(-rate * (time + climb)), reached)
        surplus[:] = np.maximum(np.minimum(surplus + premium * waits, barrier) - sizes, -1)
        time, alive = time + waits, alive & (surplus >= 0)
        if not alive.any():
            break
    assert within_error(reached, each.reach_probability(0.7, barrier, rate, digits=6))
    assert within_error(paid, each.dividends(0.7, barrier, rate, digits=6))
    assert within_error(paid**2, each.dividends(0.7, barrier, rate, moment=2, digits=6))
    assert within_error(paid**3, each.dividends(0.7, barrier, rate, moment=3, digits=6))
    # The scale function at 0 is 1/c, so that it follows from the chance of reaching a level.
    assert_digits(
        each.scale_function(barrier, rate, digits=8), 1 / (each.reach_probability(0, barrier, rate) * premium), 8
    )


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("claims", [TWO, GAMMA])
@pytest.mark.parametrize("delay", [0.4, sr.Exponential(mean=0.4)], ids=["fixed", "exponential"])
def test_parisian_ruin_against_a_simulation(claims, delay):
    each, count, random = model(claims, loading="3/2"), 40_000, np.random.default_rng(8)
    premium, left, ruined = float(each.premium_rate), np.zeros(count), np.zeros(count, bool)
    for _, (waits, surplus, sizes) in zip(range(60), paths(each, 0.3, count, 4), strict=False):
        ruined |= (surplus < 0) & (np.minimum(waits, -surplus / premium) > left)
        surplus += premium * waits
        fresh = delay if delay == 0.4 else random.exponential(0.4, count)
        left = np.where(surplus >= 0, fresh, left - waits)
        surplus -= sizes
    assert within_error(ruined, each.parisian_ruin_probability(0.3, delay, digits=5))


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("each", [model(), model(volatility="7/10"), model(GAMMA)], ids=range(3))
def test_a_vanishing_delay_gives_the_classical_value(each):
    classical = each.ruin_probability(2, digits=20)
    assert_digits(each.parisian_ruin_probability(2, 0), classical, 15)
    assert_digits(each.parisian_ruin_probability(2, "1e-24", digits=8), classical, 8)
    assert_digits(each.parisian_ruin_probability(2, sr.Exponential(rate="1e24"), digits=8), classical, 8)


def test_without_a_positive_loading_parisian_ruin_is_certain():
    for each in (MODELS["no loading"], MODELS["at a loss"]):
        assert each.parisian_ruin_probability(2, 3) == each.parisian_ruin_probability(2, "exponential(rate=2)") == 1
        assert each.symbolic.parisian_ruin_probability().expr == 1


@pytest.mark.slow
def test_far_out_and_in_money_units():
    plain = model(sr.Erlang(3, mean=1), "1/2", intensity=12)
    money = model(sr.Erlang(3, mean=25_000), 125_000, intensity=1200)
    for far in (8, 10_000):
        expected = plain.dividends(far, far + 3, "1/2000", moment=2, digits=25) * 25_000**2
        assert_digits(money.dividends(25_000 * far, 25_000 * (far + 3), "1/20", moment=2), expected, 15)
        expected = plain.parisian_ruin_probability(far, 2, digits=20)
        assert_digits(money.parisian_ruin_probability(25_000 * far, "1/50"), expected, 15)
    # Far out only the largest root is left.
    rho = mp.convert(plain.lundberg_roots("1/3", digits=25).right[0])
    assert_digits(plain.reach_probability(10_000, 10_003, "1/3"), mp.exp(-3 * rho), 15)
    assert_digits(money.optimal_barrier("1/20"), 25_000 * plain.optimal_barrier("1/2000", digits=20), 15)


BUMPY = sr.CramerLundberg(sr.Erlang(12, rate=8), intensity=4, premium_rate="6.6", volatility="1/5")


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize(
    ("each", "rate"),
    [
        *(
            (sr.CramerLundberg(sr.Erlang(2, rate=1), intensity=10, premium_rate=21.4, volatility=v), 0.1)
            for v in (0, 1.7)
        ),
        *(pytest.param(BUMPY, rate, marks=pytest.mark.slow) for rate in (0.01, 0.03)),
        (MODELS["at a loss"], 0),
    ],
)
def test_the_best_barrier_is_the_global_one(each, rate):
    best, barriers = each.optimal_barrier(rate, digits=8), np.linspace(0, 40, 8001)
    slopes = each.scale_function(barriers, rate, derivative=1, dtype=float)
    assert abs(barriers[slopes.argmin()] - float(best)) < 0.005
    assert float(each.scale_function(best, rate, derivative=1)) <= slopes.min() * (1 + 1e-12)


def test_the_best_barrier_by_its_formula_and_by_search():
    for rate in ("1/20", 3):
        each = model(sr.Exponential(rate="5/2"))
        assert_digits(each.optimal_barrier(rate, method="scale"), each.optimal_barrier(rate, digits=20), 15)


@pytest.mark.slow
def test_the_best_barrier_for_other_claims():
    each = model(GAMMA)
    best = float(each.optimal_barrier("1/50", digits=6))
    low, middle, high = each.dividends(0, [best * 0.999, best, best * 1.001], "1/50", digits=12)
    assert low < middle > high


def test_proved_and_in_doubles():
    each, delay = MODELS["diffusing"], sr.Exponential(rate=3)
    calls = [
        lambda at, **how: each.scale_function(at, "1/5", derivative=1, **how),
        lambda at, **how: each.reach_probability(at, 4, **how),
        lambda at, **how: each.dividends(at, 2, "1/5", moment=2, **how),
        lambda at, **how: each.parisian_ruin_probability(at, delay, **how),
    ]
    for call in calls:
        expected = call([0, 0.5, 3], digits=25)
        assert call([0, 0.5, 3], dtype=float) == pytest.approx(expected.astype(float), rel=1e-12)
        for value, true in zip(call([0, 0.5, 3], proved=True), expected, strict=True):
            assert value.proved and abs(value - true) <= value.error + 1e-24


def test_the_textbook_formulas_for_exponential_claims():
    symbolic = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c).symbolic
    survival = 1 - lam / (beta * c) * sp.exp(-(beta - lam / c) * u)
    assert sp.simplify(symbolic.scale_function().explicit() * (c - lam / beta) - survival) == 0
    assert "W'(b)" in str(symbolic.dividends(u, "b", delta))


def test_formulas_in_w_for_an_abstract_law():
    symbolic = sr.CramerLundberg(sr.AbstractLaw("f"), intensity=lam, premium_rate=c, volatility="sigma").symbolic
    W, b = sp.Function("W"), LEVEL.symbol
    assert symbolic.reach_probability(u, b, delta).expr == W(u) / W(b)
    assert "W_2'(b)" in str(symbolic.dividends(2, b, moment=2))
    assert symbolic.ruin_time_transform().expr.has(W, sp.Function("Z"))
    for formula in (symbolic.parisian_ruin_probability(), symbolic.scale_function(3, delta, derivative=2)):
        assert r"\mathcal{L}" in formula.latex(steps=True)
        with pytest.raises(sr.SymruinError):
            formula.evaluate({"u": 2, "r": 2, "lam": 2, "c": 9, "sigma": 2, "delta": 2, "f_1": 2})


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: model().reach_probability(3, 2), sr.ModelError, "level must be u or above"),
        (lambda: model().reach_probability([1, 3], 2, dtype=float), sr.ModelError, "level must be u or above"),
        (lambda: model().symbolic.reach_probability(3, 2), sr.ModelError, "level must be u or above"),
        (lambda: model().optimal_barrier(0), sr.ModelError, "delta must be above 0"),
        (lambda: model().scale_function(2, kind="Y"), sr.ModelError, "'W' or 'Z'"),
        (lambda: model().dividends(2, 3, 0.1, moment=0), sr.ModelError, "moment"),
        (lambda: model().parisian_ruin_probability(2, -3), sr.ModelError, "delay"),
        (lambda: model().parisian_ruin_probability(2, sr.Erlang(2, rate=3)), sr.UnsupportedError, "exponential law"),
        (lambda: model(loading=-1).scale_function(2), sr.UnsupportedError, "premium"),
        (
            lambda: sr.SparreAndersen(TWO, waits=sr.Erlang(2, rate=3), loading=2).dividends(2, 3, 0.1),
            sr.UnsupportedError,
            "exponential waits",
        ),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_the_best_barrier_proved():
    each = model(sr.Exponential(rate="5/2"))
    value = each.optimal_barrier("1/200", proved=True)
    assert value.proved and abs(value - each.optimal_barrier("1/200", method="scale", digits=25)) <= value.error + 1e-24
    assert each.optimal_barrier(30, proved=True) == 0


@pytest.mark.slow
def test_the_best_barrier_under_a_huge_volatility():
    # W tends to a line, and its equation at W'' = 0 becomes c = delta b + lambda E[min(X, b)].
    limit = mp.findroot(lambda b: b / 10 + 10 * (2 - (2 + b) * mp.exp(-b)) - mp.mpf("21.4"), 14)
    each = sr.CramerLundberg(sr.Erlang(2, rate=1), intensity=10, premium_rate=21.4, volatility="1e5")
    assert_digits(each.optimal_barrier("1/10", digits=6), limit, 6)


def test_a_level_that_is_below_u_only_beyond_a_double_is_refused():
    with pytest.raises(sr.ModelError, match="level must be u or above"):
        model().reach_probability(2, "1.99999999999999999999", dtype=float)
