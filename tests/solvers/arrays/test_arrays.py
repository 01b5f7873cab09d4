"""The inversion in pairs of doubles, against the one in multiprecision and against the roots of rational models."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin import quantities as q
from symruin.laws import on_arrays
from symruin.laws.evaluators import S, X
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work
from symruin.numeric.tracked import Tracked
from symruin.solvers import arrays, general
from symruin.solvers.arrays import inversion
from tests.solvers.arrays.cases import random_case
from tests.support import assert_digits

mp = new_context(160)
LOGNORMAL = sr.CramerLundberg(sr.Lognormal(meanlog=-0.3, sdlog=0.9), intensity=1.5, loading=0.2)


@pytest.fixture
def passed_on(monkeypatch):
    """The cells that go to multiprecision."""
    cells, solve = [], general.solve

    def spy(process, quantity, some, digits):
        cells.extend(some)
        return solve(process, quantity, some, digits)

    monkeypatch.setattr(general, "solve", spy)
    return cells


def assert_agrees_with_multiprecision(seed, monkeypatch):
    """Return the number of the three calls that the arrays settled."""
    model, name, arguments = random_case(seed)
    quantity, cell = q.QUANTITIES[name].chosen(arguments)
    solve, found = general.solve, {}
    monkeypatch.setattr(general, "solve", lambda *arguments: [None])
    for digits in (6, 15):
        if (value := arrays.solve(model._process, quantity, [cell], digits)[0]) is not None:
            found[digits] = value
    (double,) = arrays.in_doubles(model._process, quantity, {k: np.array([float(v)]) for k, v in cell.items()})
    if found:
        (right,) = solve(model._process, quantity, [cell], 17)
        for digits, value in found.items():
            assert_digits(value, right, digits)
            assert abs(mp.convert(value) - mp.convert(right)) <= mp.convert(value.error) + mp.convert(right.error)
        assert np.isnan(double) or abs(double / float(right) - 1) < 1e-12
    return len(found) + np.isfinite(double)


@pytest.mark.parametrize("seed", [7, 23, 25, 33, 60, 85])
def test_random_models_are_settled(seed, monkeypatch):
    assert assert_agrees_with_multiprecision(seed, monkeypatch) == 3


@pytest.mark.slow
@pytest.mark.slow_sample(12)
@pytest.mark.parametrize("seed", range(360))
def test_random_models_agree_with_multiprecision(seed, monkeypatch):
    if not assert_agrees_with_multiprecision(seed, monkeypatch):
        pytest.skip("the arrays pass this cell on")


@pytest.mark.parametrize(
    "law",
    [
        sr.Lognormal(meanlog=9, sdlog=1.5),
        sr.Lomax("2.3456789", scale=3),
        sr.Weibull(7, scale=2),
        sr.Mixture([sr.Gamma(0.4, rate=2), sr.InverseGaussian(mean=2, shape=5)], [0.3, 0.7]),
        sr.Convolution([sr.Burr(2, power=1.5, scale=3), sr.Exponential(rate=4)]),
        sr.Gamma(2.5, rate=3).equilibrium(),
        sr.FromTransform("log(1 + 2*s)/(2*s)", "s").scaled(5),
        sr.Weibull(0.6, scale=2).excess(3),
        sr.FromDensity("4/pi/(1 + x**2)**2", "x"),
    ],
    ids=repr,
)
def test_the_error_of_a_transform_covers_its_distance_from_mpmath(law):
    s = (0.75 + 1.5j * np.arange(3)) * 2.0 ** -round(np.log2(float(law.mean)))
    right = law.evaluator(Work())(mp.convert(s[0]), mp.convert(s[1] - s[0]), 3, 120, 2)
    with np.errstate(all="ignore"):
        results = [law.array_transform(Tracked.of(s, True), spaced) for spaced in (False, True)]
        rough = law.array_transform(Tracked.of(s.conj()), False)[0]
    for k, row in enumerate(right):
        assert abs(rough.value[k] - mp.conj(row[0])) < rough.error[k] < 1e-12
        for part, exact in (pair for result in results for pair in zip(result, row, strict=True)):
            assert abs(mp.convert(part.value.high[k]) + part.value.low[k] - exact) < part.error[k] < 1e-21


@pytest.mark.parametrize(
    ("model", "u", "t"),
    [
        # Nearly constant claims make ripples far above the usual nodes.
        (sr.CramerLundberg(sr.Erlang(60, rate=50), intensity=0.8, premium_rate=1.1), [7, 9], [0.9, 12]),
        (sr.SparreAndersen(sr.Erlang(20, rate=20), waits=sr.Erlang(2, rate=3), premium_rate=1.7), [0, 3], [8, 20]),
        (sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2, premium_rate=1.5, volatility=0.4), [0.3, 90], [2, 5]),
    ],
)
def test_rational_models_agree_with_their_own_methods(model, u, t):
    u, t = (np.array(part, float) for part in (u, t))
    found = arrays.in_doubles(model._process, q.RUIN_PROBABILITY, {"u": u, "t": t})
    np.testing.assert_allclose(found, model.ruin_probability(u, t, dtype=float), rtol=1e-12, equal_nan=False)


def test_only_the_cells_that_are_not_settled_go_to_multiprecision(passed_on):
    model = sr.CramerLundberg(sr.Gamma(2.5, rate=2), intensity=1.5, loading=0.2)
    values = model.ruin_probability([3, 300, 30_000])
    assert [cell["u"] for cell in passed_on] == [30_000]
    # Cramer and Lundberg's exponential is all that is left so far out.
    assert_digits(mp.log(mp.convert(values[1]) / mp.convert(values[2])) / 29_700, model.adjustment_coefficient(), 14)


def test_a_grid_equals_its_cells_and_threads_change_no_bit(passed_on):
    u, t = np.array([0, 0.5, 1.2, 8])[:, None], [2, 5, np.inf]
    grid = LOGNORMAL.ruin_probability(u, t, dtype=float)
    assert grid[0, 2] == pytest.approx(1 / 1.2, rel=1e-12)
    cells = [(1, 1), (2, 0), (3, 2), (0, 1)]

    def one(cell):
        return LOGNORMAL.ruin_probability(u[cell[0], 0], t[cell[1]], digits=12)

    with ThreadPoolExecutor(2) as pool:
        values = list(pool.map(one, cells))
    assert values == list(map(one, cells))
    np.testing.assert_allclose([grid[cell] for cell in cells], np.array(values, float), rtol=1e-12)
    assert not passed_on


def test_a_law_with_a_kink_or_a_special_function_is_passed_on():
    grid = {"u": np.array([2.5]), "t": np.array([np.inf])}
    process = sr.CramerLundberg(sr.Uniform(0.5, 2), intensity=0.5, premium_rate=3)._process
    assert np.isnan(arrays.in_doubles(process, q.RUIN_PROBABILITY, grid)).all()
    assert on_arrays.closed(sp.besselk(1, S)) is None


@pytest.mark.parametrize(("share", "t"), [("9/10", 198), ("1/2", 40)])
def test_nearly_constant_amounts_are_found_among_much_smaller_ones(share, t):
    """Without a premium, survival is P(S(t) <= u). S is the sum of two compound Poisson amounts of gamma laws."""
    law = sr.FromTransform(f"({share})/(1 + s/1000)**(3/2) + (1 - {share})/(1 + s/400)**(801/2)", "s")
    found = sr.CramerLundberg(law, intensity=2, premium_rate=0).survival_probability("40.3", t, digits=8)
    small, large = 2 * t * float(sp.S(share)), 2 * t * (1 - float(sp.S(share)))
    # Gil-Pelaez's integral. Fewer than 5 large claims, whose transforms have not died out by its end, are too rare.
    b = (np.arange(6000) + 0.5) / 100
    phi = np.exp(small * ((1 - 1j * b / 1000) ** -1.5 - 1) + large * ((1 - 1j * b / 400) ** -400.5 - 1))
    assert float(found) == pytest.approx(0.5 - ((phi * np.exp(-40.3j * b)).imag / b).sum() / 100 / np.pi, rel=1e-8)


def test_numbers_beyond_the_range_of_doubles_are_passed_on(monkeypatch):
    monkeypatch.setattr(general, "solve", lambda process, quantity, cells, digits: [None] * len(cells))
    claims, huge, two = sr.Gamma(2.5, rate=2), sp.S(10) ** 400, sp.S(2)
    process = sr.CramerLundberg(claims, intensity=1.5, loading=0.2)._process
    # So long a horizon is not an infinite one.
    assert arrays.solve(process, q.RUIN_TIME_DENSITY, [{"u": two, "t": huge}], 8) == [None]
    assert arrays.solve(process, q.RUIN_TIME_TRANSFORM, [{"u": huge, "delta": two}], 8) == [None]
    process = sr.CramerLundberg(claims, intensity=1.5, premium_rate="1e200", volatility=3)._process
    assert arrays.solve(process, q.RUIN_TIME_TRANSFORM, [{"u": two, "delta": two}], 8) == [None]


def test_scattered_cells_share_their_runs(monkeypatch):
    monkeypatch.setattr(inversion, "_MOST_PLACES", 4)
    u, t = np.random.default_rng(1).uniform(2, 5, (2, 16))
    blocks = list(inversion._blocks({"u": u + 0j, "t": t + 0j}, np.arange(16)))
    assert sorted(map(len, blocks)) == [4] * 4
    assert sorted(np.concatenate(blocks)) == list(range(16))


@pytest.mark.parametrize(("place", "sdlog", "is_refused"), [("1.01", "1/400", False), ("1.07", "1/1500", True)])
def test_a_spike_between_the_nodes_is_not_lost(place, sdlog, is_refused):
    law = sr.Mixture([sr.Lomax(3, scale=1), sr.Lognormal(meanlog=place, sdlog=sdlog)], ["0.99", "0.01"])
    s = Tracked.of(np.array([0.5 + 0.25j]))
    with np.errstate(all="ignore"):
        found = on_arrays.integrated(law.density(X), -1.0, 1.0, 0.0)(s, False)[0]
        right = law.array_transform(s, False)[0]
    assert np.isnan(found.error) if is_refused else (found - right).size < found.error + right.error < 1e-8
