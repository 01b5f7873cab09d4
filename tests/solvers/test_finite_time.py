"""The inversion and the walk, at many digits and where an inversion is known to go wrong silently."""

import pytest

import symruin as sr
from tests.support import assert_digits, mp

CYCLE = sr.CramerLundberg(
    sr.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]]), intensity="1/2", premium_rate="0.9"
)
EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=1), intensity=1, premium_rate="1.1")


def bessel_density(rate, intensity, premium, u, t):
    """Return the density for exponential claims in its form with two Bessel functions, which has no series."""
    rate, intensity, premium, u, t = map(mp.mpf, (rate, intensity, premium, u, t))
    level = u + premium * t
    z = 2 * mp.sqrt(rate * intensity * t * level)
    bracket = mp.besseli(0, z) - premium * t / level * mp.besseli(2, z)
    return intensity * mp.exp(-intensity * t - rate * level) * bracket


@pytest.mark.parametrize("digits", [100, pytest.param(300, marks=pytest.mark.slow)])
def test_three_phases_by_both_methods(digits):
    walked = CYCLE.ruin_probability(3, 7, digits=digits + 4, method="walk")
    inverted = CYCLE.ruin_probability(3, 7, digits=digits, method="inversion")
    assert (walked.method, inverted.method) == ("walk", "inversion")
    assert_digits(inverted, walked, digits)


@pytest.mark.slow
@pytest.mark.parametrize("digits", [24, 30])
def test_branch_points_near_the_axis_are_not_missed(digits):
    # Two plain runs at these digits agree with each other, and are both wrong from the 18th digit.
    model = sr.SparreAndersen(sr.Erlang(20, rate=20), waits=sr.Erlang(10, rate=10), premium_rate="1.1")
    value = model.ruin_probability(3, 50, digits=digits, method="inversion")
    assert_digits(value, "0.01665433922646094189164812857518523317200", digits)


def test_a_density_of_ten_to_the_minus_ten_thousand():
    expected = bessel_density(1, 1, "1.1", 10, 10**7)
    assert mp.nstr(expected, 3) == "3.36e-10357"
    assert_digits(EXPONENTIAL.ruin_time_density(10, 10**7, digits=30), expected, 30)


@pytest.mark.parametrize("method", ["inversion", "walk", "bessel"])
@pytest.mark.parametrize(("premium", "u", "t"), [("0.9", "0.7", "1.3"), ("0.4", 9, 20), ("0.6", 60, "1e-9")])
def test_exponential_density(method, premium, u, t):
    model = sr.CramerLundberg(sr.Exponential(rate="2.5"), intensity="1.5", premium_rate=premium)
    value = model.ruin_time_density(u, t, digits=25, method=method)
    assert value.method == method
    assert_digits(value, bessel_density("2.5", "1.5", premium, u, t), 25)


def test_a_large_surplus_and_a_short_time():
    # Talbot's contour gives 7 digits here, whatever is asked.
    claims = sr.Mixture([sr.Exponential(rate="1/2"), sr.Exponential(rate=2)], ["1/3", "2/3"])
    model = sr.CramerLundberg(claims, intensity=1, premium_rate="1.1")
    expected = model.ruin_probability(100, 1, digits=54, method="walk")
    assert_digits(model.ruin_probability(100, 1, digits=50, method="inversion"), expected, 50)


def test_one_long_horizon_leaves_the_rest_of_a_table_to_the_walk():
    table = EXPONENTIAL.ruin_time_density([[k] for k in range(1, 31)], [10**6, *range(1, 9)])
    assert [value.method for value in table[4]] == ["inversion", *["walk"] * 8]
    for column, t in ((0, 10**6), (3, 3)):
        assert_digits(table[4, column], bessel_density(1, 1, "1.1", 5, t), 15)


def test_survival_near_zero_keeps_its_digits():
    model = sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2, loading="-0.9")
    expected = model.survival_probability("1/2", 60, digits=24, method="walk")
    assert expected < 1e-20
    assert_digits(model.survival_probability("1/2", 60, digits=20, method="inversion"), expected, 20)


def test_a_law_with_no_phase_type_form_is_inverted():
    model = sr.CramerLundberg(sr.FromTransform("16/((s + 2)*((s + 2)**2 + 4))", "s"), intensity=2, premium_rate=3)
    assert "walk" not in model.methods("ruin_probability")
    # By t = 10**6 the ruin still to come is far below the last digit.
    assert_digits(model.ruin_probability(2, 10**6, digits=20), model.ruin_probability(2, digits=24), 20)
