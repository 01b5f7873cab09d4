"""Samplers against known distribution functions, and simulation against the exact probability."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import symruin as sr
from symruin.solvers.simulation import Simulation

ERLANG = sr.CramerLundberg(sr.Erlang(3, rate=2), intensity=0.7, premium_rate=1.2)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("text", "cdf"),
    [
        ("exponential(rate=2.5)", stats.expon(scale=0.4).cdf),
        ("erlang(3, rate=2)", stats.gamma(3, scale=0.5).cdf),
        ("gamma(0.3, rate=2)", stats.gamma(0.3, scale=0.5).cdf),
        ("lomax(0.7, scale=3)", stats.lomax(0.7, scale=3).cdf),
        ("lognormal(meanlog=-0.4, sdlog=1.3)", stats.lognorm(1.3, scale=np.exp(-0.4)).cdf),
        ("weibull(0.6, scale=3)", stats.weibull_min(0.6, scale=3).cdf),
        ("inversegaussian(mean=2, shape=5)", stats.invgauss(0.4, scale=5).cdf),
        (
            "mixederlang([0.2, 0, 0.8], rate=2)",
            lambda x: 0.2 * stats.gamma.cdf(2 * x, 1) + 0.8 * stats.gamma.cdf(2 * x, 3),
        ),
        (
            "mixederlang([0.5, -0.1, 0.6], rate=2)",
            lambda x: stats.gamma.cdf(2 * x[:, None], [1, 2, 3]) @ [0.5, -0.1, 0.6],
        ),
        ("mixture([exponential(rate=1.5), exponential(rate=3)], [2, -1])", lambda x: (1 - np.exp(-1.5 * x)) ** 2),
        (
            "mixture([lomax(2, scale=3), exponential(rate=3)], [0.3, 0.7])",
            lambda x: 1 - 2.7 / (3 + x) ** 2 - 0.7 * np.exp(-3 * x),
        ),
        ("convolution([gamma(0.5, rate=3), erlang(2, rate=3)])", stats.gamma(2.5, scale=1 / 3).cdf),
        ("phasetype([0.3, 0.7], [[-5, 3], [1, -3]])", stats.expon(scale=0.5).cdf),
        ("phasetype([1, 0], [[-3, 3], [0, -1.5]])", lambda x: (1 - np.exp(-1.5 * x)) ** 2),
        ("fromdensity([0, '24/x**4'], 'x', breaks=[2])", stats.pareto(3, scale=2).cdf),
        ("fromtransform('(1 - exp(-2*s))/(2*s)', 's')", stats.uniform(0, 2).cdf),
        ("fromtransform('exp(-2*s)/(1 + 3*s)', 's')", stats.expon(2, 3).cdf),
        slow("fromtransform('exp(-sqrt(6*s))', 's')", stats.levy(scale=3).cdf),
        slow("fromdensity('sqrt(2/pi)*exp(-x**2/18)/3', 'x')", stats.halfnorm(scale=3).cdf),
    ],
)
def test_each_law_draws_from_itself(text, cdf):
    assert stats.kstest(sr.parse_law(text).sampler(np.random.default_rng(5), 100_000), cdf).pvalue > 1e-3


def test_a_table_is_accurate_far_beyond_the_noise_of_a_simulation():
    class Even:
        def random(self, count):
            return (np.arange(count) + 0.5) / count

    amounts = sr.FromDensity([0, "24/x**4"], "x", breaks=[2]).sampler(Even(), 100_000)
    assert stats.pareto(3, scale=2).cdf(amounts) == pytest.approx(Even().random(100_000), abs=3e-7)


@pytest.mark.parametrize(
    "model",
    [
        ERLANG,
        sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=0),
        sr.SparreAndersen(sr.Erlang(2, rate=1.5), waits="fromtransform('16/((s+2)*((s+2)**2+4))', 's')", loading=0.1),
        slow(sr.SparreAndersen(sr.Gamma(0.4, rate=0.5), waits=sr.Erlang(2, rate=3), loading=-0.1)),
        slow(sr.CramerLundberg(sr.Lomax(0.8, scale=0.5), intensity=0.7, premium_rate=2)),
    ],
    ids=repr,
)
def test_a_grid_agrees_with_the_exact_probability(model):
    u, t = [4, 0, 1.5], [[9], [0], [0.8]]
    result = model.simulate(u, t, paths=100_000, seed=11)
    exact = np.array(model.ruin_probability(u, t, digits=5), dtype=float)
    assert np.all(abs(result.estimate - exact) < 4 * result.standard_error)
    assert result.standard_error.max() < 0.0016


def test_the_seed_fixes_the_result():
    first, again, other = (ERLANG.simulate(2, 9, paths=20_000, seed=seed) for seed in (3, 3, 4))
    assert first == again == pickle.loads(pickle.dumps(first))
    assert first.estimate != other.estimate
    assert type(first.estimate) is type(first.standard_error) is type(first.interval[0]) is float


def test_no_ruined_path_does_not_claim_certainty():
    result = ERLANG.simulate(500, 2, paths=1000, seed=3)
    assert result.estimate == 0 < result.standard_error
    assert result.interval == pytest.approx((0, 1 - 0.025**0.001))


@pytest.mark.parametrize(
    ("ruined", "paths"), [(0, 1), (1, 1), (1, 50), (7, 20), (999, 1000), (3, 10**7), (400_000, 10**6)]
)
def test_the_interval_is_clopper_and_pearsons(ruined, paths):
    expected = stats.binomtest(ruined, paths).proportion_ci()
    assert Simulation(ruined, paths, 0).interval == pytest.approx(tuple(expected), rel=1e-5)


@pytest.mark.parametrize(("paths", "t"), [(1_000_000, 2), (2, 3_000_000)])
def test_memory_is_bounded(paths, t):
    tracemalloc.start()
    ERLANG.simulate(1000, t, paths=paths, seed=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6


def test_refusals():
    with pytest.raises(sr.UnsupportedError, match="finite t"):
        ERLANG.simulate(2, "inf", paths=10, seed=3)
    with pytest.raises(sr.UnsupportedError, match="AbstractLaw"):
        sr.CramerLundberg(sr.AbstractLaw("f"), intensity=2, premium_rate=3).simulate(2, 3, paths=10, seed=3)
    for keywords, words in [
        ({"paths": 0}, "paths"),
        ({"seed": None}, "seed"),
        ({"t": 1e15}, "limit"),
        ({"u": -1}, "u must"),
    ]:
        with pytest.raises(sr.ModelError, match=words):
            ERLANG.simulate(**{"u": 2, "t": 3, "paths": 10, "seed": 3} | keywords)
