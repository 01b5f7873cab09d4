"""The walk as a formula, against the inversion and the stored references."""

import pytest
import sympy as sp

import symruin as sr
from symruin.laws.phases import PhaseForm, chain
from symruin.symbols import alpha, beta, c, lam, mu, p, s, t, u
from tests.support import assert_digits, exported, mp, reference_call, reference_rows

POINT = {"alpha": "3/2", "beta": "5/2", "lam": "7/4", "mu": "2/3", "c": "6/5", "p": "2/7"}
U, Y, T = "2/5", "3/7", "1/8"
PAIR = [sr.Exponential(rate=alpha), sr.Exponential(rate=beta)]
ERLANG, WAITS = sr.Erlang(2, rate=beta), sr.Erlang(2, rate=lam)
MIXED_WAITS = sr.Mixture([sr.Exponential(rate=lam), sr.Exponential(rate=mu)], [p, 1 - p])
CYCLE = sr.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])
# The first two phases are left at the same rate, so the law has fewer poles than phases.
REDUNDANT = sr.PhaseType(["1/3", "1/3", "1/3"], [[-alpha - 2, 2, 0], [3, -alpha - 3, 0], [0, 0, -beta]])


def renewal(claims, waits=WAITS, premium=c):
    return sr.SparreAndersen(claims, waits=waits, premium_rate=premium)


MODELS = {
    "Erlang": renewal(ERLANG),
    "no premium": renewal(sr.Erlang(3, rate=beta), premium=0),
    "mixed waits": renewal(sr.MixedErlang([p, 0, 1 - p], rate=beta), MIXED_WAITS),
    "convolution": renewal(sr.Convolution(PAIR), sr.Exponential(rate=lam)),
    "mixture": renewal(sr.Mixture(PAIR, [p, 1 - p])),
    "mixture, no premium": renewal(sr.Mixture(PAIR, [p, 1 - p]), MIXED_WAITS, 0),
    "Erlang mixture": renewal(sr.Mixture([sr.Erlang(3, rate=alpha), ERLANG], [p, 1 - p])),
    "cycle": renewal(CYCLE),
    "cycle of waits": renewal(ERLANG, CYCLE),
    "redundant": renewal(REDUNDANT),
    "transform": renewal(sr.FromTransform(alpha * beta / ((s + alpha) * (s + beta)), s)),
    "negative weight": renewal(sr.MixedErlang(["3/4", "-1/2", "3/4"], rate=beta), sr.Convolution(PAIR)),
}
CALLS = {
    "ruin_probability": (U, T),
    "survival_probability": (U, T),
    "ruin_time_density": (U, T),
    "deficit_cdf": (U, Y, T),
    "joint_density": (U, Y, T),
}


def at(thing, point=POINT):
    return {x: point[x.name] for x in thing.free_symbols}


def numbers(model, point=POINT):
    return model.subs(at(model, point))


def check(model, name, arguments, digits=12, point=POINT, **options):
    formula = getattr(model.symbolic, name)(*arguments, method="walk", **options)
    expected = getattr(numbers(model, point), name)(*arguments, method="inversion", digits=digits + 5, **options)
    assert_digits(formula.evaluate(at(formula, point), digits=digits), expected, digits)


def grid():
    for place, model in enumerate(MODELS):
        for name in CALLS:
            quick = place == 0 or (place < 4 and name == "joint_density")
            yield pytest.param(model, name, marks=[pytest.mark.slow] * (not quick))


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize(("model", "name"), list(grid()))
def test_against_the_inversion(model, name):
    check(MODELS[model], name, CALLS[name])


def test_given_ruin():
    check(numbers(MODELS["Erlang"]), "ruin_time_density", (U, T), conditional=True)


@pytest.mark.slow
def test_a_symbolic_weight_may_be_negative():
    check(MODELS["mixture"], "joint_density", (U, Y, T), point=POINT | {"p": 2})


@pytest.mark.slow
@pytest.mark.parametrize("claims", [sr.Erlang(7, rate=beta), sr.Convolution([sr.Erlang(6, rate=beta), PAIR[0]])])
def test_long_runs_of_zeros_do_not_end_a_series(claims):
    check(renewal(claims, sr.Erlang(7, rate=lam), 0), "ruin_probability", (9, 2))


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize(
    "name", ["Erlang", *(pytest.param(name, marks=pytest.mark.slow) for name in ("convolution", "cycle"))]
)
def test_the_components_sum_to_the_law_of_the_deficit(name, cumulative):
    model = numbers(MODELS[name])
    pairs = model.symbolic.deficit_components(U, T, cumulative=cumulative, method="walk")
    weights = [mp.convert(weight.evaluate(digits=16)) for weight, _ in pairs]
    for y in (Y, "9/4"):
        means = (mp.convert(sp.re((law.cdf if cumulative else law.pdf)(y).evalf(25))) for _, law in pairs)
        expected = (model.deficit_cdf if cumulative else model.joint_density)(U, y, T, method="inversion", digits=20)
        assert_digits(mp.fdot(weights, means), expected, 13)


def test_the_exported_module():
    model = MODELS["Erlang"]
    module = exported(model.symbolic.ruin_probability(u, t))
    value = module(beta="5/2", lam="7/4", c="6/5", u=U, t="1/2", digits=30)
    assert_digits(value, numbers(model).ruin_probability(U, "1/2", method="inversion", digits=35), 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    "row",
    [row for row in reference_rows("deficit") if "Sparre" in row["model"] and row["call"].endswith("'0.4', 6)")],
    ids=lambda row: row["call"],
)
def test_the_references(row):
    model, name, arguments, keywords = reference_call(row)
    assert_digits(getattr(model.symbolic, name)(*arguments, **keywords).evaluate(digits=30), row["value"], 30)


def test_an_erlang_law_is_an_index():
    def sizes(shape):
        formula = renewal(sr.Erlang(shape, rate=beta), sr.Erlang(shape, rate=lam)).symbolic.ruin_probability(u, t)
        return [sp.count_ops(line.rhs) for line in formula.where]

    assert sizes(4) == sizes(9)


def test_where_it_is_the_default():
    def default(claims, waits):
        return renewal(claims, waits).symbolic.ruin_probability(U, T).method

    poisson = sr.Exponential(rate=lam)
    assert default(ERLANG, WAITS) == default(sr.Mixture(PAIR, [p, 1 - p]), poisson) == "walk"
    assert "walk" not in (default(ERLANG, poisson), default(PAIR[0], WAITS))


@pytest.mark.slow
def test_a_law_with_no_phases_is_refused():
    wave = sr.FromTransform(16 / ((s + 2) * ((s + 2) ** 2 + 4)), s)
    with pytest.raises(sr.UnsupportedError, match="phase-type"):
        renewal(wave).symbolic.ruin_probability(U, T, method="walk")


def test_the_paths_through_the_phases():
    form = chain([sp.S.Half, sp.S.Half, sp.S.Zero], [alpha, 2 * alpha, beta])
    assert (form.shortest, form.longest, set(form.fastest.args)) == (2, 3, {2 * alpha, beta})
    apart = PhaseForm((p, 1 - p), ({0: -alpha}, {1: -beta}))
    assert (apart.shortest, apart.longest, apart.uniformised(beta)) == (1, 1, [{0: beta - alpha}, {}])
