"""dtype=float: NumPy doubles with 12 digits, against the usual methods."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin.models import dispatch
from symruin.numeric.arrays import on_arrays
from symruin.numeric.bridge import compile_formula
from symruin.process import Process
from symruin.quantities import RUIN_PROBABILITY, SURVIVAL_PROBABILITY
from symruin.solvers.phases import doubles
from tests.support import models, reference_rows

MODEL = sr.CramerLundberg(
    sr.Mixture([sr.Exponential(rate=0.5), sr.Erlang(2, rate=3)], [0.3, 0.7]), intensity=1.5, loading=0.2
)
U, T = np.array([[0], [0.7], [40.0]]), np.array([0.01, 2.5])


def assert_doubles(got, values):
    assert got.dtype == np.float64
    np.testing.assert_allclose(got, np.asarray(values, dtype=float), rtol=1e-12, atol=0)


@pytest.mark.slow
@given(
    models(),
    st.sampled_from(["ruin_probability", "survival_probability", "ruin_time_density", "deficit_cdf", "joint_density"]),
)
def test_finite_time_on_random_models(model, quantity):
    arguments = (U[1:], 0.6, 2.5) if quantity in ("deficit_cdf", "joint_density") else (U[1:], 2.5)
    call = getattr(model, quantity)
    assert_doubles(call(*arguments, dtype=float), call(*arguments, method="inversion"))


@given(models())
def test_the_infinite_horizon_on_random_models(model):
    for quantity, others in [
        ("ruin_probability", ()),
        ("survival_probability", ()),
        ("ruin_time_transform", ([0, 0.4],)),
        ("deficit_density", ([0.1, 9],)),
    ]:
        call = getattr(model, quantity)
        assert_doubles(call(U, *others, dtype=float), call(U, *others))


@pytest.mark.quick_sample(8)
@pytest.mark.parametrize(
    "row", [row for row in reference_rows("hard") if "Erlang(20" not in row["model"]], ids=lambda row: row["call"]
)
def test_the_hard_reference_values(row):
    value = eval(
        f"model.{row['call'][:-1]}{'' if row['call'].endswith('()') else ', '}dtype=float)",
        {"model": sr.parse_model(row["model"])},
    )
    assert isinstance(value, np.float64)
    assert value == pytest.approx(float(row["value"]), rel=1e-12, abs=0)


def test_ordinary_grids_never_leave_the_arrays(monkeypatch):
    original = dispatch.results

    def only_empty(process, quantity, cells, *others):
        assert not cells
        return original(process, quantity, cells, *others)

    monkeypatch.setattr(dispatch, "results", only_empty)
    u = np.linspace(0, 300, 50)
    assert MODEL.ruin_probability(u[:, None], [0, 1, 30, np.inf], dtype=float).shape == (50, 4)
    assert MODEL.deficit_cdf(u[:9, None], np.linspace(0, 5, 7), 4, dtype=float).shape == (9, 7)
    assert MODEL.ruin_time_transform(u, 0.3, dtype=float).shape == (50,)


@pytest.mark.parametrize("quantity", [RUIN_PROBABILITY, SURVIVAL_PROBABILITY], ids=str)
def test_the_walk_leaves_only_the_cells_that_are_too_long(quantity):
    process = Process(sr.Erlang(2, rate=3), sr.Exponential(rate="3/2"), sp.Rational(6, 5))
    grid = {"u": np.array([2, 2, 1e9, 0.5, 1e200]), "t": np.array([1e7, 3, 0.1, 7, 1e200])}
    values = doubles.finite_time(process, quantity, grid)
    assert np.isnan(values).tolist() == [True, False, True, False, True]
    model = sr.CramerLundberg(process.claims, intensity="3/2", premium_rate="6/5")
    assert_doubles(values[[1, 3]], getattr(model, quantity.name)([2, 0.5], [3, 7], method="inversion"))


@pytest.mark.parametrize(("rate", "loading"), [(30, "31/100"), (4, "1/500"), (7, 40)])
def test_the_ladder_from_zero_to_the_far_tail(rate, loading):
    claims = sr.Mixture([sr.Erlang(5, rate=rate), sr.Exponential(rate=3)], ["5/7", "2/7"])
    model, u = sr.CramerLundberg(claims, intensity=2, loading=loading), np.array([0, 0.01, 3.3, 64 / 3, 170, 1e9])
    process = Process(claims, sr.Exponential(rate=2), model.premium_rate)
    values = doubles.ultimate(process, RUIN_PROBABILITY, {"u": u})
    assert np.isnan(values[-1])
    assert_doubles(values[:-1], model.ruin_probability(u[:-1]))


def test_the_ladder_with_many_phases():
    model, u = sr.CramerLundberg(sr.Erlang(40, rate=30), intensity="3/4", premium_rate="1.31"), np.array([0.9, 50])
    values = doubles.ultimate(
        Process(model.claims, sr.Exponential(rate="3/4"), model.premium_rate), RUIN_PROBABILITY, {"u": u}
    )
    assert_doubles(values, model.ruin_probability(u))


def test_the_other_quantities():
    assert_doubles(
        MODEL.ruin_time_density(U, T, conditional=True, dtype=float), MODEL.ruin_time_density(U, T, conditional=True)
    )
    assert_doubles(MODEL.ruin_time_moment(U, [0, 2, 9], dtype=float), MODEL.ruin_time_moment(U, [0, 2, 9]))
    assert_doubles(MODEL.gerber_shiu(U, 0.3, "x*y", dtype=float), MODEL.gerber_shiu(U, 0.3, "x*y"))
    assert_doubles(MODEL.ruin_time_summary(U, dtype=float).skewness, MODEL.ruin_time_summary(U).skewness)
    assert_doubles(MODEL.deficit_cdf(U, [1, np.inf], dtype=float), MODEL.deficit_cdf(U, [1, "inf"]))
    assert MODEL.lundberg_roots(0.5, dtype=float).right[0] == pytest.approx(
        float(MODEL.lundberg_roots(0.5).right[0]), rel=1e-12
    )
    assert MODEL.ruin_time_transform([2], 1 + 2j, dtype=float)[0] == pytest.approx(
        complex(MODEL.ruin_time_transform(2, 1 + 2j)), rel=1e-12
    )


def test_below_the_range_of_doubles_is_zero_but_a_quotient_is_kept():
    assert MODEL.ruin_probability([1e5], dtype=float)[0] == 0
    assert_doubles(
        MODEL.ruin_time_moment([1e5], 1, conditional=True, dtype=float),
        MODEL.ruin_time_moment([1e5], 1, conditional=True),
    )


def exponential(rate, intensity, loading="1/5"):
    return sr.CramerLundberg(sr.Exponential(rate=rate), intensity=intensity, loading=loading)


def mixture(rates, weights, loading="1/5"):
    return sr.CramerLundberg(sr.Mixture([sr.Exponential(rate=r) for r in rates], weights), intensity=2, loading=loading)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "call",
    [
        lambda **how: exponential("1e200", "1e200").joint_density(3e-198, 1e-200, 1e-200, **how),
        lambda **how: exponential(2, "1e-200", 9).ruin_time_density(200, 1e200, conditional=True, **how),
        lambda **how: exponential(2, "1e-139", 9).ruin_time_density(280, 1e139, conditional=True, **how),
        lambda **how: exponential("1e400", 2).ruin_probability(0, [1, np.inf], **how),
        lambda **how: exponential("1e100", 2).ruin_probability([0, 1e250], **how),
        lambda **how: mixture(["1e-300", "1e100"], ["1/3", "2/3"]).ruin_probability(0, **how),
    ],
)
def test_rates_near_the_ends_of_the_range(call):
    assert_doubles(call(dtype=float), call())


@pytest.mark.parametrize(
    ("rate", "weights", "loading"),
    [("199/200", ["38/55", "3/55", "14/55"], "1/489"), ("497/500", ["79/216", "11/36", "71/216"], "1/579")],
)
def test_rounding_that_drifts_one_way_along_a_long_chain(rate, weights, loading):
    model = mixture([1, rate, "491/500"], weights, loading)
    assert_doubles(model.ruin_probability(3650, dtype=float), model.ruin_probability(3650))


def test_cancellation_near_a_zero_of_the_penalty_function():
    # With the penalty x - 3/2, the slowest exponential has the coefficient 0 at this delta.
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate="7/3")
    arguments = (60, "4/3", "x - 3/2 - 1/10**9")
    assert_doubles(model.gerber_shiu(*arguments, dtype=float), model.gerber_shiu(*arguments))


def test_arrays_leave_conditions_and_long_numbers_to_the_usual_methods():
    u = sp.Symbol("u")
    for expr in (sp.Piecewise((2, sp.Eq(u, 0)), (sp.exp(u), True)), u * 10**400):
        assert np.isnan(on_arrays(compile_formula(expr), {"u": np.array([0.0])}, {}, 1e-12)).all()


@pytest.mark.parametrize(
    ("keywords", "word"),
    [
        ({"dtype": int}, "dtype"),
        ({"dtype": np.float32}, "dtype"),
        ({"dtype": float, "proved": True}, "proved"),
        ({"dtype": float, "digits": 30}, "12 digits"),
    ],
)
def test_bad_keywords(keywords, word):
    with pytest.raises(sr.ModelError, match=word):
        MODEL.ruin_probability(2, **keywords)


@pytest.mark.parametrize("u", [[1.0, -1.0], [1.0, np.nan], [np.inf], ["beta"]])
def test_bad_arguments(u):
    with pytest.raises(sr.ModelError, match=r"^u"):
        MODEL.ruin_probability(u, dtype=float)
