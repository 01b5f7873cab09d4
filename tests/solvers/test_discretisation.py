"""The discrete approximation of Dickson and Waters."""

import pytest

import symruin as sr

MODEL = sr.CramerLundberg(sr.Erlang(2, rate="5/2"), intensity="1.3", premium_rate="3/2")


@pytest.mark.parametrize("depth", [None, "3/5"])
def test_the_error_falls_with_the_scale(depth):
    exact = float(MODEL.deficit_cdf("7/5", depth or "inf", 2))
    values = [MODEL.approximation("dickson_waters", "7/5", 2, y=depth, scale=scale) for scale in (20, 80)]
    assert all(type(value) is float for value in values)
    assert 0 < abs(values[1] - exact) < abs(values[0] - exact) / 3 < exact / 50


def test_claims_far_smaller_than_a_unit_keep_their_mean():
    # In one period from no capital, ruin is any claim that is rounded up. Their number is Poisson.
    model = sr.CramerLundberg(sr.Exponential(rate=10**4), intensity=5000, premium_rate=2)
    assert model.approximation("dickson_waters", 0, "1/20", scale=10) == pytest.approx(0.2211992169, rel=1e-6)


def test_no_time_and_no_depth_give_zero():
    assert list(MODEL.approximation("dickson_waters", 2, [0, 2], y=[3, 0], scale=10)) == [0, 0]


@pytest.mark.parametrize(
    ("model", "horizon", "scale", "error", "words"),
    [
        (MODEL, 2, 0, sr.ModelError, "scale"),
        (MODEL, 2, 10**7, sr.ModelError, "too fine"),
        (sr.CramerLundberg(MODEL.claims, intensity=2, premium_rate="1e-5"), 10**5, 10, sr.ModelError, "too coarse"),
        (MODEL, "inf", 10, sr.UnsupportedError, "finite t"),
        (sr.SparreAndersen(MODEL.claims, waits=MODEL.claims, loading=2), 2, 10, sr.UnsupportedError, "exponential"),
    ],
)
def test_bad_input_is_named(model, horizon, scale, error, words):
    with pytest.raises(error, match=words):
        model.approximation("dickson_waters", 2, horizon, scale=scale)
