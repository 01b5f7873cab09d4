"""The number of the claim that ruins: identities, its formulas against inversion, and simulation."""

import json

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.cli import main
from symruin.symbols import beta, c, lam
from tests.support import DisguisedErlang, assert_digits, mp

R = sp.Rational
EXPONENTIAL, ERLANG = sr.Exponential(rate="5/2"), sr.Erlang(2, rate=3)
MIXTURE = sr.Mixture([sr.Erlang(2, rate=3), sr.Exponential(rate=7)], ["2/5", "3/5"])
COMPLEX_POLES = sr.FromDensity("4*exp(-2*x)*(1 - cos(2*x))", "x")
GAMMA = sr.Gamma("5/2", rate=3)


def model(claims, waits, premium="7/5", **more):
    return sr.SparreAndersen(claims, waits=waits, premium_rate=premium, **more)


@pytest.mark.parametrize(
    "one", [model(MIXTURE, sr.Exponential(rate="3/2"), 40), model(EXPONENTIAL, GAMMA, 9, first_wait="stationary")]
)
def test_the_counts_sum_to_the_probability_of_ruin(one):
    total = sum(one.claim_count_probability("7/10", range(1, 16), digits=12))
    assert_digits(total, one.ruin_probability("7/10"), 11)


@pytest.mark.parametrize(
    ("claims", "waits", "first"),
    [
        (EXPONENTIAL, GAMMA, None),
        (EXPONENTIAL, sr.InverseGaussian(mean="4/5", shape=2), None),
        (EXPONENTIAL, sr.Constant("4/5"), None),
        (EXPONENTIAL, sr.Discrete(["1/2", "5/4"], ["3/5", "2/5"]), None),
        (EXPONENTIAL, MIXTURE, None),
        (ERLANG, sr.Uniform("1/2", 2), sr.Exponential(rate=3)),
        (MIXTURE, ERLANG, "stationary"),
        pytest.param(COMPLEX_POLES, GAMMA, None, marks=pytest.mark.slow),
        pytest.param(ERLANG, sr.Lomax("5/2", scale=2), None, marks=pytest.mark.slow),
    ],
)
def test_each_formula_agrees_with_inversion(claims, waits, first):
    one = model(claims, waits, first_wait=first)
    for u, n in ((0, 3), ("7/10", 4)):
        expected = one.claim_count_probability(u, n, method="inversion")
        for method in one.symbolic.methods("claim_count_probability"):
            assert_digits(one.symbolic.claim_count_probability(u, n, method=method).evaluate(digits=13), expected, 13)


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize("loading", ["1/10", 0, "-1/4", -1])
@pytest.mark.parametrize(("u", "n"), [(10**4, 5), (2, 600)])
def test_the_digits_of_a_tiny_value_in_money(loading, u, n):
    one = sr.CramerLundberg(sr.Exponential(mean=25_000), intensity=1200, loading=loading)
    expected = one.claim_count_probability(25_000 * u, n, method="lagrange", digits=20)
    assert_digits(one.claim_count_probability(25_000 * u, n, method="inversion"), expected, 15)


@pytest.mark.slow
def test_a_rare_long_wait_leaves_ripples_in_a_late_count():
    n, rare = 50_000, mp.mpf(1) / 400
    expected = 0
    for long in range(400):
        earned = 400 * long + mp.mpf(n - long) / 100
        ruins = mp.exp(-2 - earned) * (2 + earned) ** (n - 2) / mp.factorial(n - 1) * (2 + earned / n)
        expected += mp.binomial(n, long) * rare**long * (1 - rare) ** (n - long) * ruins
    one = model(sr.Exponential(rate=1), sr.Discrete(["1/100", 400], ["399/400", "1/400"]), 1)
    assert_digits(one.claim_count_probability(2, n, digits=8), expected, 8)


def test_from_no_capital_it_is_a_catalan_number():
    formula = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c).symbolic
    n, down = sp.Symbol("n", integer=True, positive=True), lam / (lam + beta * c)
    claimed = sp.factorial(2 * n - 2) / (sp.factorial(n) * sp.factorial(n - 1)) * down**n * (1 - down) ** (n - 1)
    assert sr.verify(claimed, formula.claim_count_probability(0))
    assert not sr.verify(claimed * n, formula.claim_count_probability(0))


@pytest.mark.parametrize(("waits", "premium"), [(sr.Exponential(rate=2), "17/10"), (MIXTURE, "1/2"), (ERLANG, 0)])
def test_any_claims_by_their_own_route(waits, premium):
    general, rational = (model(law(2, rate=3), waits, premium) for law in (DisguisedErlang, sr.Erlang))
    for u, n in ((0, 1), (0, 6), (2, 7), (10**4, 4)):
        assert_digits(general.claim_count_probability(u, n), rational.claim_count_probability(u, n, digits=18), 15)


ATOMS = sr.Discrete(["1/2", "7/4"], ["3/5", "2/5"])


@pytest.mark.parametrize("u", ["1/4", "1/2", "9/4", "3.4"])
def test_claims_with_atoms_by_a_direct_integral(u):
    atoms, start = ((0.5, mp.mpf(3) / 5), (1.75, mp.mpf(2) / 5)), mp.convert(R(u))

    def first(x):
        # The premiums of one wait are Erlang, with the shape 2 and the rate 2.
        return sum(p * (1 - mp.exp(2 * (x - a)) * (1 + 2 * (a - x))) for a, p in atoms if a > x)

    def second(a):
        places = sorted({max(a + b - start, 0) for b in (0, 0.5, 1.75)})
        return mp.quad(lambda gain: 4 * gain * mp.exp(-2 * gain) * first(start + gain - a), places)

    values = model(ATOMS, ERLANG, "3/2").claim_count_probability(u, [1, 2])
    assert values[0] == 0 if start > 1.75 else assert_digits(values[0], first(start), 15) is None
    assert_digits(values[1], sum(p * second(a) for a, p in atoms), 15)


def test_the_counts_of_constant_claims_sum_to_erlangs_formula():
    one = sr.CramerLundberg(sr.Constant(2), intensity=3, premium_rate=600)
    x, load = mp.mpf(3) / 2, mp.mpf(1) / 100
    expected = 1 - (1 - load) * (mp.exp(load * x) - load * (x - 1) * mp.exp(load * (x - 1)))
    assert_digits(sum(one.claim_count_probability(3, range(1, 17))), expected, 14)


def test_claims_with_atoms_and_no_premium_or_too_much_capital():
    assert list(model(sr.Constant(2), ERLANG, 0).claim_count_probability(4, [2, 3, 4])) == [0, 1, 0]
    assert model(sr.Uniform(0, 2), ERLANG).claim_count_probability(6, 3) == 0


@pytest.mark.parametrize(("claims", "waits"), [(ERLANG, GAMMA), (sr.Lomax(3, scale=2), ERLANG), (ATOMS, MIXTURE)])
def test_against_simulation(claims, waits):
    random, paths = np.random.default_rng(3), 200_000
    sizes, gaps = (law.sampler(random, 3 * paths).reshape(3, paths) for law in (claims, waits))
    below = (sizes - 1.4 * gaps).cumsum(axis=0) > 0.7
    share = np.mean(below[2] & ~below[:2].any(axis=0))
    value = float(model(claims, waits).claim_count_probability("7/10", 3, digits=5))
    assert abs(value - share) < 4 * np.sqrt(share / paths)


def test_bad_input_and_diffusion_are_refused():
    for n in (0, -2, "3/2", "inf"):
        with pytest.raises(sr.ModelError, match="n must"):
            model(ERLANG, GAMMA).claim_count_probability(2, n)
    diffusing = sr.CramerLundberg(ERLANG, intensity=2, premium_rate=0, volatility="1/2")
    for owner in (diffusing, diffusing.symbolic):
        with pytest.raises(sr.UnsupportedError, match="without volatility"):
            owner.claim_count_probability(0, 2)


def test_the_command(capsys):
    options = ["--claims", "exponential(rate=5/2)", "--intensity", "1.5", "--premium-rate", "0.9", "-u", "0"]
    assert main(["value", "claim-count-probability", *options, "-n", "1:2", "--format", "json"]) == 0
    assert [float(row["value"]) for row in json.loads(capsys.readouterr().out)["rows"]] == [0.4, 0.096]
