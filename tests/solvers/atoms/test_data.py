"""Thousands of claims in arbitrary amounts."""

import math

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.numeric.convolution import convolution, recurrence
from symruin.numeric.runtime.work import Work
from tests.support import assert_digits, mp

R = sp.Rational
AMOUNTS = np.random.default_rng(16).lognormal(0.5, 0.9, 2000)
DATA = sr.Empirical(AMOUNTS)
# A lattice that the grid knows nothing of, and whose exact values are cheap.
ROUNDED = sr.Empirical([R(math.ceil(23 * x), 23) for x in AMOUNTS])


def classical(claims, loading="1/5"):
    return sr.CramerLundberg(claims, intensity=3, loading=loading)


@pytest.mark.parametrize(
    "claims", [pytest.param(ROUNDED, marks=pytest.mark.slow), ROUNDED.limited(3)], ids=["whole", "limited"]
)
@pytest.mark.parametrize(
    ("loading", "name", "arguments", "keywords"),
    [
        ("1/5", "ruin_probability", (3,), {}),
        ("1/5", "ruin_probability", ("41.3",), {}),
        ("1e-9", "survival_probability", (7,), {}),
        ("-1/5", "ruin_time_transform", (7, "1/4"), {}),
        ("1/5", "ruin_time_transform", (0, 40), {}),
        ("1/5", "scale_function", (7, "1/4"), {"kind": "Z"}),
        ("-1/5", "scale_function", ("7.1",), {"derivative": 1}),
        ("1/5", "ruin_probability", (3, 2), {}),
        ("1/5", "ruin_probability", (0, "1/2"), {}),
        ("1/5", "ruin_probability", (60, "1/3"), {}),
        ("-1/2", "survival_probability", (5, 4), {}),
    ],
)
def test_the_error_of_a_grid_covers_the_exact_value(claims, loading, name, arguments, keywords):
    call = getattr(classical(claims, loading), name)
    digits = 4 if "probability" in name and len(arguments) == 2 else 6
    value, exact = (
        call(*arguments, **keywords, digits=digits, method="grid"),
        call(*arguments, **keywords, method="lattice"),
    )
    assert abs(value - exact) <= value.error
    assert_digits(value, exact, digits)


@pytest.mark.parametrize(("t", "digits"), [(sp.oo, 6), (1, 4)])
def test_amounts_rounded_down_and_up_enclose_the_value(t, digits):
    def ruin(claims, **how):
        return sr.CramerLundberg(claims, intensity=3, premium_rate=9).ruin_probability(4, t, **how)

    low, high = (sr.Empirical([R(side(200 * x), 200) for x in AMOUNTS]) for side in (math.floor, math.ceil))
    low, value, high = ruin(low, method="lattice"), ruin(DATA, digits=digits), ruin(high, method="lattice")
    assert value.method == "grid"
    assert low < value < high
    assert abs(value - (low + high) / 2) < (high - low) / 20


@pytest.mark.slow
def test_a_tiny_value_meets_its_asymptote():
    model = classical(DATA.limited(5))
    decay, amounts = float(model.adjustment_coefficient()), np.minimum(AMOUNTS, 5)
    factor = 0.2 * amounts.mean() / (np.mean(amounts * np.exp(decay * amounts)) - 1.2 * amounts.mean())
    assert_digits(model.ruin_probability(2000, digits=6), factor * mp.exp(-2000 * decay), 6)
    assert_digits(model.ruin_probability(100, 10**7, digits=4), factor * mp.exp(-100 * decay), 4)


@pytest.mark.slow
@pytest.mark.parametrize(("t", "least"), [(sp.oo, 6), (4, 4)])
def test_a_refusal_names_digits_that_are_given(t, least):
    model = classical(DATA.scaled("sqrt(2)"))
    with pytest.raises(sr.PrecisionError, match="digits=") as refusal:
        model.ruin_probability(40, t)
    assert refusal.value.reached >= least
    assert model.ruin_probability(40, t, digits=refusal.value.reached).method == "grid"


def test_a_small_surplus_has_any_digits():
    model, u = classical(DATA), DATA.data[0] * R(3, 2)
    rate = model.intensity / model.premium_rate
    terms = (rate * (u - x) * sp.exp(rate * (u - x)) / 2000 for x in DATA.data if x < u)
    assert_digits(model.survival_probability(u, digits=30), (sp.exp(rate * u) - sum(terms)) / 6, 30)


@pytest.mark.parametrize(("t", "digits"), [(sp.oo, 6), pytest.param(2, 4, marks=pytest.mark.slow)])
def test_the_capital(t, digits):
    model = classical(ROUNDED.limited(3))
    target = sp.S(model.ruin_probability("12.3", t, method="lattice"))
    assert_digits(model.capital_for(target, t, digits=digits, method="grid"), "12.3", digits)
    with pytest.raises(sr.PrecisionError, match="digits=") as refusal:
        classical(DATA.limited(3)).capital_for(0.05, t)
    assert refusal.value.reached >= digits - 1


@pytest.mark.parametrize(("count", "bits"), [(300, 15), (700, 200), (5000, 250)])
def test_long_convolutions_are_exact(count, bits):
    random = np.random.default_rng(bits)
    left = np.array([int(x) << bits >> 40 for x in random.integers(-(2**40), 2**40, count)], dtype=object)
    right = np.full(count, 2**bits // 3, dtype=object)
    assert list(convolution(left, right, 5, count)) == list(np.cumsum(left)[5:] * right[0])
    ones = np.ones(count, dtype=object)
    assert list(recurrence(ones, count // 2, lambda j, total: (total + 1) % 1009)) == [
        pow(2, j, 1009) for j in range(count // 2)
    ]


def test_a_surplus_at_the_limit_has_its_digits_though_another_amount_is_commoner():
    model = classical(sr.Mixture([ROUNDED.limited(3), sr.Constant("7/23")], [0.5, 0.5]))
    assert_digits(model.ruin_probability(3, 0.01, digits=4, method="grid"), model.ruin_probability(3, 0.01), 4)


def test_the_adjustment_coefficient_solves_its_equation():
    model = classical(DATA)
    decay = mp.convert(model.adjustment_coefficient(digits=45))
    rise = mp.fsum(mp.expm1(decay * mp.convert(x)) for x in DATA.data) / 2000
    assert_digits(3 * rise / decay, model.premium_rate, 43)


FEW = sr.Discrete(["1/2", "3/2", 4], [0.7, 0.25, 0.05])


@pytest.mark.parametrize(
    ("loading", "name", "arguments"),
    [
        ("1/5", "deficit_cdf", ("3.3", "0.7")),
        ("-1/5", "deficit_cdf", (2, "0.01")),
        ("1/5", "parisian_ruin_probability", ("3.3", sr.Exponential(rate="0.7"))),
        ("1/5", "ruin_time_moment", ("3.3", 2)),
        ("1/50", "ruin_time_moment", (0, 3)),
    ],
)
def test_the_grid_agrees_with_the_cells_on_what_happens_at_ruin(loading, name, arguments):
    call = getattr(classical(FEW, loading), name)
    found, expected = call(*arguments, digits=6, method="grid"), call(*arguments, digits=12, method="cells")
    assert abs(mp.convert(found) - mp.convert(expected)) <= found.error + 1e-11 * float(expected)


def test_data_have_a_summary_and_a_deficit():
    model, moments = classical(DATA), [np.mean(AMOUNTS**k) for k in range(3)]
    assert float(model.ruin_time_summary(0, digits=7).mean) == pytest.approx(moments[2] / (1.2 * moments[1] ** 2), 1e-7)
    assert float(model.deficit_cdf(0, 2, digits=7)) == pytest.approx(np.minimum(AMOUNTS, 2).mean() / moments[1] / 1.2)
    found, expected = (classical(FEW).ruin_time_summary(2, digits=5, method=name) for name in ("grid", "cells"))
    assert [float(part) for _, part in found.items()] == pytest.approx([float(x) for _, x in expected.items()], 1e-5)
    with pytest.raises(sr.PrecisionError, match="ask for digits="):
        model.ruin_time_summary(20)


def test_the_transform_of_many_atoms_up_a_line_is_their_sum():
    law, s, step = sr.Empirical(AMOUNTS[:40]), mp.mpc(30, 1), mp.mpc(0, 7)
    for n, found in enumerate(law.evaluator(Work())(s, step, 20, 100, 3)[-1]):
        terms = (mp.convert(x) ** n * mp.exp(-mp.convert(x) * (s + 19 * step)) for x in law.data)
        assert abs(found * 40 * math.factorial(n) / mp.fsum(terms) - 1) < 1e-28


@pytest.mark.parametrize("claims", [sr.Constant(1), sr.Exponential(rate="0.7").limited(2)], ids=repr)
def test_an_inversion_through_atoms_is_refused_before_its_first_run(claims):
    model = sr.SparreAndersen(claims, waits=sr.Erlang(2, rate=3), loading="1/5")
    with pytest.raises(sr.PrecisionError, match=r"too many nodes.*simulate"):
        model.ruin_probability(2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: classical(sr.Mixture([DATA, sr.Lomax("1/2", scale=2)], [0.5, 0.5])),
        lambda: classical(sr.Mixture([DATA, sr.Lomax(3, scale=2)], [0.5, 0.5])).adjustment_coefficient(),
        lambda: classical(DATA).parisian_ruin_probability(2, DATA),
        lambda: sr.SparreAndersen(sr.Uniform(0, 2), waits=DATA, loading="1/5"),
        lambda: sr.SparreAndersen(DATA, waits=DATA, loading="1/5"),
    ],
)
def test_no_refusal_prints_the_data(call):
    with pytest.raises(sr.SymruinError) as caught:
        call()
    assert len(str(caught.value)) < 500


@pytest.mark.parametrize("name", ["adjustment_coefficient", "lundberg_equation", "scale_function"])
def test_no_formula_lists_the_data(name):
    with pytest.raises(sr.UnsupportedError, match="each of the claims' 2,000 amounts"):
        getattr(classical(DATA).symbolic, name)()


def test_atoms_with_volatility_are_pointed_to_simulation():
    with pytest.raises(sr.UnsupportedError, match=r"model\.simulate"):
        sr.CramerLundberg(FEW, intensity=3, loading="1/5", volatility=2).ruin_probability(2)


def test_a_grid_refuses_a_slope_on_a_side_of_its_jump_that_doubles_lose():
    model = sr.CramerLundberg(sr.Discrete([2, 3], ["1/4", "3/4"]), intensity="1.3", premium_rate=5)
    with pytest.raises(sr.PrecisionError, match="cannot tell from u"):
        model.scale_function("2.99999999999999999999", derivative=1, digits=5, method="grid")
    at_jump = model.scale_function(3, derivative=1, digits=5, method="grid")
    assert_digits(at_jump, str(model.scale_function(3, derivative=1, method="lattice")), 5)


@pytest.mark.parametrize("t", ["11.975", "12"])
def test_the_error_of_a_grid_covers_a_horizon_just_past_a_sum_of_claims(t):
    model = sr.CramerLundberg(sr.Constant(4), intensity="1.3", premium_rate="4.68")
    value = model.ruin_probability(20, t, digits=8, method="grid")
    assert abs(value - model.ruin_probability(20, t, method="lattice")) < value.error
