"""The method "cells", against references, sums on a lattice, laws without a cap, inversions and identities."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.laws.evaluators import X
from symruin.numeric.runtime.work import Work
from symruin.solvers.kinks.curves import Curve
from symruin.solvers.kinks.plan import Plan
from tests.support import assert_digits, reference_call, reference_rows

ROWS = [
    row
    for row in reference_rows("kinks")
    if "adjustment" not in row["call"] and "40)" not in row["call"] and "('1.3', 2)" not in row["call"]
]
CAPPED = sr.Exponential(rate="0.8").limited(2)
MIXED = sr.Mixture([sr.Uniform("0.4", "1.7"), sr.Constant("1.1")], ["0.7", "0.3"])
slow = pytest.mark.slow


def classical(claims, premium_rate="1.9"):
    return sr.CramerLundberg(claims, intensity="1.3", premium_rate=premium_rate)


def context(dps):
    mp = mpmath.mp.clone()
    mp.dps = dps
    return mp


def agree(value, other, digits=15):
    assert value.method == "cells" != other.method
    assert_digits(value, str(other), digits)


@pytest.mark.quick_sample(10)
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['model'][15:28]}-{row['call']}")
def test_the_reference_values(row):
    model, name, arguments, _ = reference_call(row)
    assert_digits(getattr(model, name)(*arguments, digits=18, method="cells"), row["value"], 18)


@pytest.mark.parametrize("amounts", [["1/2", "3/2"], pytest.param(["7/10", "pi/2"], marks=slow)])
@pytest.mark.parametrize(
    ("name", "rest", "choices"),
    [
        ("ruin_time_transform", ["0.3"], {}),
        ("scale_function", ["0.2"], {"kind": "Z"}),
        ("scale_function", ["0.2"], {"derivative": 1}),
        ("scale_function", [0], {"derivative": 2}),
    ],
)
def test_at_and_beside_the_kinks_it_is_the_finite_sum(amounts, name, rest, choices):
    a, b = map(sp.sympify, amounts)
    call = getattr(classical(sr.Discrete([a, b], ["0.6", "0.4"]), 3), name)
    places = [b, b + sp.Rational(1, 10**40), b - sp.Rational(1, 10**40), a + b, 4]
    values, sums = (call(places, *rest, **choices, **how) for how in ({"method": "cells"}, {"digits": 20}))
    for value, other in zip(values, sums, strict=True):
        agree(value, other)


def test_a_tiny_probability_and_many_digits():
    model = classical(sr.Constant("3/4"), 4)
    agree(model.ruin_probability(40, method="cells"), model.ruin_probability(40, digits=20))
    agree(model.ruin_probability(3, digits=40, method="cells"), model.ruin_probability(3, digits=45), 40)


@pytest.mark.parametrize(
    ("name", "premium_rate", "u", "t"),
    [
        ("ruin_probability", 2, 9, "0.01"),
        ("survival_probability", "0.2", "1.5", 3),
        ("ruin_time_density", 2, "1.5", "1.1"),
        ("ruin_probability", 0, 3, 1),
    ],
)
def test_in_time_it_is_the_sum_on_the_lattice(name, premium_rate, u, t):
    call = getattr(classical(sr.Discrete(["3/2", 3], ["0.6", "0.4"]), premium_rate), name)
    agree(call(u, t, digits=10, method="cells"), call(u, t, digits=15), 10)


CALLS = [
    lambda model, **how: model.ruin_time_moment([0, "2.3"], 2, **how),
    lambda model, **how: [model.ruin_time_summary("2.3", **how).kurtosis],
    lambda model, **how: model.deficit_cdf([0, "2.3"], "0.7", **how),
    lambda model, **how: model.deficit_density([0, "2.3"], "0.7", **how),
    lambda model, **how: model.gerber_shiu([0, "2.3"], "0.2", "x*y + exp(-y)", **how),
]
DELAYS = [
    lambda model, **how: model.parisian_ruin_probability([0, "2.3"], sr.Exponential(rate=2), **how),
    lambda model, **how: model.parisian_ruin_probability([0, "2.3"], "0.8", **how),
]


@pytest.mark.quick_sample(4)
@pytest.mark.parametrize(
    ("call", "premium_rate"),
    [*((call, "2.5") for call in CALLS + DELAYS), *(pytest.param(call, "1.2", marks=slow) for call in CALLS[::2])],
)
def test_a_cap_far_out_changes_no_digit(call, premium_rate):
    law = sr.Erlang(2, rate="1.5")
    values = call(classical(law.limited(50), premium_rate), digits=10)
    for value, other in zip(values, call(classical(law, premium_rate)), strict=True):
        agree(value, other, 10)


def capped_gamma_scale(u, delta, derivative):
    """Expand the transform of W in the delay exp(-2 s), and invert each term on Talbot's contour."""
    mp = context(30)
    shape, rate, lam, c, u, delta = map(mp.mpf, ("0.6", "0.8", "1.3", "1.9", u, delta))

    def term(k, s):
        plain = (rate / (rate + s)) ** shape
        beyond = mp.gammainc(shape, 2 * rate) - mp.exp(2 * s) * plain * mp.gammainc(shape, 2 * (rate + s))
        return s**derivative * (-lam * beyond / mp.gamma(shape)) ** k / (c * s - delta - lam + lam * plain) ** (k + 1)

    parts = (mp.invertlaplace(lambda s, k=k: term(k, s), u - 2 * k) for k in range(int(mp.ceil(u / 2))))
    return mp.nstr(mp.fsum(parts), 22)


@slow
@pytest.mark.parametrize(("u", "derivative"), [("4", 0), ("2.05", 1)])
def test_a_tail_that_is_singular_at_zero(u, derivative):
    value = classical(sr.Gamma("0.6", rate="0.8").limited(2)).scale_function(u, "0.1", derivative=derivative)
    assert_digits(value, capped_gamma_scale(u, "0.1", derivative), 15)


@pytest.mark.slow
def test_a_cap_out_of_reach_in_time_leaves_a_singular_tail_as_it_is():
    law = sr.Gamma("0.6", rate="0.8")
    value = classical(law.limited(2)).ruin_probability("0.7", "0.6", digits=7)
    agree(value, classical(law).ruin_probability("0.7", "0.6", digits=10), 7)


@slow
@pytest.mark.parametrize("law", [sr.Lognormal(meanlog="-0.3", sdlog="0.9"), sr.Weibull("2.5", scale="0.7")])
def test_below_the_cap_the_scale_function_is_that_of_the_whole_law(law):
    agree(classical(law.limited(2)).scale_function(2, "0.1"), classical(law).scale_function(2, "0.1", digits=18))


def test_the_deficit_from_no_surplus_has_the_tail_for_its_density():
    model = classical(CAPPED)
    assert_digits(model.deficit_density(0, "0.5"), sp.Rational(13, 19) * sp.exp(-sp.Rational(2, 5)), 15)
    assert model.deficit_density(1, 2) == 0
    assert_digits(model.deficit_cdf(3, 2), str(model.ruin_probability(3, digits=20)), 15)


@pytest.mark.slow
def test_the_density_of_the_deficit_is_the_slope_of_its_law_from_the_right():
    model, mp = classical(MIXED), context(40)
    low, high = map(mp.mpf, model.deficit_cdf("0.5", ["0.6", "0.600000000001"], digits=24))
    assert_digits(model.deficit_density("0.5", "0.6", digits=9), mp.nstr((high - low) * 10**12, 15), 9)


@slow
def test_the_mean_time_is_the_slope_of_the_transform():
    model, mp = classical(sr.ParetoI("4.5", minimum="0.8")), context(40)
    low, high = map(mp.mpf, model.ruin_time_transform("1.6", [0, "1e-12"], digits=22))
    assert_digits(model.ruin_time_moment("1.6", 1, digits=8), mp.nstr((low - high) * 10**12, 15), 8)
    assert model.ruin_time_moment("1.6", 4) == sp.oo


def test_the_density_in_time_is_the_slope_of_the_probability():
    model, mp = classical(CAPPED), context(40)
    low, high = map(mp.mpf, model.ruin_probability(1, ["0.89999", "0.90001"]))
    assert_digits(model.ruin_time_density(1, "0.9", digits=8), mp.nstr((high - low) * 50_000, 15), 8)


def test_a_jump_of_the_density_in_time_is_named():
    with pytest.raises(sr.UnsupportedError, match="jumps at t = 1"):
        classical(CAPPED, 3).ruin_time_density(1, 1)


@slow
@pytest.mark.parametrize("law", [MIXED, sr.ParetoI("0.8", minimum="0.6")])
def test_simulation_agrees(law):
    model = classical(law)
    simulated = model.simulate(2, 2, paths=400_000, seed=3)
    assert abs(float(model.ruin_probability(2, 2, digits=4)) - simulated.estimate) < 4 * simulated.standard_error


@pytest.mark.parametrize("shape", ["1.001", "2.5"])
def test_a_tail_that_falls_slowly(shape):
    model = sr.CramerLundberg(sr.ParetoI(shape, minimum="0.7"), intensity="1.3", loading="0.25")
    # Below the least claim, survival grows like exp(lambda u/c).
    survival = sp.exp(sp.Rational(7, 10) * model.intensity / model.premium_rate) / 5
    assert_digits(model.ruin_probability("0.7", method="cells"), 1 - survival, 15)


@pytest.mark.parametrize("u", [0, sp.Rational(3, 4)])
def test_a_fixed_delay_with_constant_claims_is_a_mean_over_their_number(u):
    model, mp = classical(sr.Constant("3/4"), "3/2"), context(30)
    gains = [sp.Rational(3, 4) * (4 - k) for k in range(4)]
    weights = [mp.mpf(gain) * mp.mpf("2.6") ** k / mp.factorial(k) for k, gain in enumerate(gains)]
    ruin = map(mp.mpf, model.ruin_probability([u + gain for gain in gains], digits=20))
    mean = mp.fdot(weights, ruin) / mp.fsum(weights)
    assert_digits(model.parisian_ruin_probability(u, 2, digits=12), mp.nstr(mean, 18), 12)


def test_money_units_change_nothing():
    small = classical(sr.Uniform("0.4", "1.7")).ruin_time_transform(3, "0.2", digits=20)
    large = classical(sr.Uniform("4e8", "1.7e9"), "1.9e9").ruin_time_transform("3e9", "0.2")
    assert_digits(large, str(small), 15)


@slow
def test_far_from_the_kinks_the_inversion_agrees():
    model = classical(sr.Uniform(0, 2))
    agree(model.ruin_probability(31, digits=12), model.ruin_probability(31, method="inversion"), 12)


def test_the_capital_meets_its_target():
    model = classical(CAPPED)
    assert_digits(model.ruin_probability(str(model.capital_for("0.03", digits=12)), digits=9), "0.03", 9)


@slow
def test_the_best_barrier_has_the_least_slope():
    model = classical(CAPPED)
    best = str(model.optimal_barrier("0.05", digits=8))
    slopes = model.scale_function(np.arange(1, 81) / 8, "0.05", derivative=1)
    assert model.scale_function(best, "0.05", derivative=1) <= min(slopes)


def test_too_many_digits_are_refused_with_the_number_that_can_be_given():
    with pytest.raises(sr.PrecisionError, match="can give about") as caught:
        classical(CAPPED).ruin_probability(3, 2, digits=2000)
    assert 15 < caught.value.reached < 2000


def test_a_horizon_past_the_limit_on_work_is_refused():
    with pytest.raises(sr.PrecisionError, match="limit on work"):
        classical(CAPPED).ruin_probability(3, 10**6, method="cells")


def test_other_models_are_refused():
    renewal = sr.SparreAndersen(CAPPED, waits=sr.Erlang(2, rate=3), loading="0.2")
    with pytest.raises(sr.UnsupportedError, match="exponential waits"):
        renewal.ruin_probability(3, method="cells")
    with pytest.raises(sr.UnsupportedError, match="breaks"):
        classical(sr.Lomax(3, scale=2)).ruin_probability(3, method="cells")


NET = sr.CramerLundberg(sr.Exponential(rate=0.7), intensity=1.3, loading=0.3).reinsured(retention=2.5, loading=0.4)


@pytest.mark.parametrize(
    ("model", "name", "u", "t"),
    [
        (NET, "ruin_probability", 2.5, 1),
        (
            sr.CramerLundberg("mixture([constant(0.4), uniform(0.5, 2)], [0.3, 0.7])", intensity=1.3, loading=-0.2),
            "survival_probability",
            0.4,
            1.5,
        ),
    ],
)
def test_the_grid_agrees_with_the_cells(model, name, u, t):
    found, expected = (getattr(model, name)(u, t, digits=n, method=method) for n, method in ((6, "grid"), (9, "cells")))
    assert abs(float(found) - float(expected)) <= found.error + expected.error


def test_the_grid_takes_a_horizon_of_many_claims():
    late = NET.ruin_probability(10, 3000, digits=5)
    assert (late.method, float(late)) == ("grid", pytest.approx(float(NET.ruin_probability(10)), 1e-5))
    with pytest.raises(sr.PrecisionError, match="digits=5 a grid"):
        NET.ruin_probability(10, 300, method="cells")


def test_a_tail_that_falls_only_next_to_the_end_of_its_piece():
    forms = [(sp.S.Zero, 1 - sp.exp(200_000 * (X - 1))), (sp.S.One, sp.S.Zero)]
    plan = Plan(24, 0)
    patches = Curve(forms, sp.S.One, sp.S.Zero, Work(), True).patches(plan, Fraction(1), Fraction(1, 2**30))
    area = sum((patch.end - patch.start) * patch.series[0] for patch in patches) / 2**plan.precision
    assert float(area) == pytest.approx(1 - 1 / 200_000, abs=1e-8)
