"""Each approximation, where it must be exact or must converge, and where it must refuse."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import symruin as sr
from symruin.symbols import alpha, beta, c, lam, t, u

EXPONENTIAL = sr.CramerLundberg(sr.Exponential(mean=2), intensity=3, loading=0.25)
ERLANG = sr.CramerLundberg(sr.Erlang(3, rate=2), intensity=0.7, loading=0.3)
GAMMA = sr.CramerLundberg(sr.Gamma(2.5, rate=2), intensity=0.7, loading=0.3)
LOMAX = sr.CramerLundberg(sr.Lomax(2.5, scale=3), intensity=0.7, loading=0.3)
UNEVEN = sr.Mixture([sr.Exponential(rate=3), sr.Erlang(2, rate=2)], [0.4, 0.6])
PEAKED = sr.Mixture([sr.Erlang(10, rate=10), sr.Exponential(rate=1)], [0.8, 0.2])
RENEWAL = sr.SparreAndersen(sr.Erlang(2, rate=1.5), waits=UNEVEN, loading=0.3)
RENEWAL_GAMMA = sr.SparreAndersen(GAMMA.claims, waits=UNEVEN, loading=0.3)


def exact(model, *arguments, digits=12):
    return np.array(model.ruin_probability(*arguments, digits=digits), dtype=float)


@pytest.mark.parametrize("name", ["cramer_lundberg", "de_vylder", "beekman_bowers", "tijms"])
def test_exact_for_exponential_claims(name):
    surpluses = np.array([0, 3.5, 400])
    assert EXPONENTIAL.approximation(name, surpluses) == pytest.approx(0.8 * np.exp(-surpluses / 10), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "claims", ["erlang(2, rate=3)", "mixture([exponential(rate=3), exponential(rate=7)], [0.3, 0.7])"]
)
def test_tijms_is_exact_for_two_phases(claims):
    model = sr.CramerLundberg(claims, intensity=1.3, loading=0.4)
    assert model.approximation("tijms", [0, 0.4, 5]) == pytest.approx(exact(model, [0, 0.4, 5]), rel=1e-11)


def test_de_vylder_by_its_form_in_the_loading():
    m1, m2, m3 = 1.5, 3, 7.5
    loading, rate = 2 * m1 * m3 * 0.3 / (3 * m2**2), 3 * m2 / m3
    expected = math.exp(-loading * rate * 4 / (1 + loading)) / (1 + loading)
    assert ERLANG.approximation("de_vylder", 4) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(("name", "power"), [("beekman_bowers", 0), ("beekman_bowers", 1), ("tijms", 0)])
def test_matched_moments_of_the_greatest_loss(name, power):
    found = integrate.fixed_quad(lambda v: 2 * v ** (2 * power + 1) * ERLANG.approximation(name, v * v), 0, 12, n=60)[0]
    # From the claims' moments 3/2, 3 and 15/2, the loss has the mean 10/3 and the second moment 250/9.
    assert found == pytest.approx([10 / 3, 125 / 9][power], rel=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        ERLANG,
        GAMMA,
        RENEWAL,
        RENEWAL_GAMMA,
        sr.SparreAndersen(sr.Exponential(rate=2), waits=UNEVEN, loading=0.3),
        sr.CramerLundberg(sr.InverseGaussian(mean=1.5, shape=4), intensity=2, loading=0.1),
        pytest.param(sr.CramerLundberg(sr.Weibull(2, scale=1.5), intensity=2, loading=0.1), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_the_bound_holds_and_the_asymptote_is_reached(model):
    surpluses = [0, 2, 70]
    true = exact(model, surpluses)
    assert all(model.approximation("lundberg", surpluses) > true)
    assert model.approximation("lundberg", 2) == pytest.approx(math.exp(-2 * float(model.adjustment_coefficient())))
    assert model.approximation("cramer_lundberg", 70) == pytest.approx(true[-1], rel=1e-9, abs=0)


@pytest.mark.parametrize("waits", [sr.Exponential(rate=0.7), UNEVEN])
@pytest.mark.parametrize("finite", [False, True])
def test_diffusion_is_the_limit_of_small_loadings(waits, finite):
    for n in (30, 1000):
        model, horizon = sr.SparreAndersen(ERLANG.claims, waits=waits, loading=1 / n), n * n if finite else "inf"
        assert model.approximation("diffusion", n, horizon) == pytest.approx(exact(model, n, horizon), rel=2 / n)


def test_diffusion_in_time_is_an_inverse_gaussian_law():
    model = sr.CramerLundberg(sr.Exponential(mean=2), intensity=3, premium_rate=5)
    expected = stats.invgauss.cdf([0, 2, 30], 7 / (49 / 24), scale=49 / 24)
    assert model.approximation("diffusion", 7, [0, 2, 30]) == pytest.approx(expected, rel=1e-12)
    assert model.approximation("diffusion", 7) == 1


@pytest.mark.parametrize("model", [ERLANG, RENEWAL], ids=repr)
def test_segerdahl_has_the_mean_and_variance_of_the_time_of_ruin(model):
    summary, ever = model.ruin_time_summary(10**9), model.symbolic.approximation("cramer_lundberg", 10**9).evaluate()
    for z in (-1, 0.5):
        horizon = float(summary.mean) + z * math.sqrt(summary.variance)
        share = model.symbolic.approximation("segerdahl", 10**9, horizon).evaluate() / ever
        assert float(share) == pytest.approx(stats.norm.cdf(z), abs=1e-3)


def test_the_error_of_segerdahl_falls_like_the_root_of_u():
    # Given ruin, the mean time for each unit of u is 1/(c theta) = 8/15.
    surpluses, horizons = [300, 4800], [160, 2560]
    errors = EXPONENTIAL.approximation("segerdahl", surpluses, horizons) / exact(EXPONENTIAL, surpluses, horizons) - 1
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("waits", [sr.Exponential(rate=0.7), sr.Erlang(2, rate=3)])
def test_the_heavy_tail_asymptote_is_reached(waits):
    model = sr.SparreAndersen(LOMAX.claims, waits=waits, loading=0.3)
    ratios = model.approximation("heavy_tail", [1e3, 1e6]) / exact(model, [1e3, 1e6], digits=6)
    assert abs(ratios[1] - 1) < 1e-4 < abs(ratios[0] - 1) < 0.1


@pytest.mark.slow
def test_the_heavy_tail_asymptote_at_a_fixed_horizon():
    assert LOMAX.approximation("heavy_tail", 1e5, 2) == pytest.approx(exact(LOMAX, 1e5, 2, digits=5), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("claims", "tail"),
    [
        (sr.Lognormal(meanlog=0.3, sdlog=0.8), stats.lognorm(0.8, scale=math.exp(0.3)).sf),
        (sr.Weibull(0.6, scale=1.5), stats.weibull_min(0.6, scale=1.5).sf),
        (sr.FromDensity([0, "24/x**4"], "x", breaks=[2]), stats.pareto(3, scale=2).sf),
        (
            sr.Mixture([LOMAX.claims, sr.Exponential(rate=2)], [0.5, 0.5]),
            lambda x: ((1 + x / 3) ** -2.5 + np.exp(-2 * x)) / 2,
        ),
    ],
)
def test_heavy_tail_is_the_integrated_tail_over_the_loading(claims, tail):
    model = sr.CramerLundberg(claims, intensity=0.7, loading=0.25)
    expected = [4 * integrate.quad(tail, x, np.inf)[0] / float(claims.mean) for x in (0, 9)]
    assert model.approximation("heavy_tail", [0, 9]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.quick_sample(8)
@pytest.mark.parametrize("claims", [sr.Erlang(3, rate=beta), sr.Gamma(2.5, rate=beta)], ids=repr)
@pytest.mark.parametrize(
    ("name", "horizon"),
    [(name, sp.oo) for name in ("lundberg", "cramer_lundberg", "de_vylder", "beekman_bowers", "tijms", "diffusion")]
    + [("diffusion", t), ("segerdahl", t)],
)
def test_a_formula_in_symbols_gives_the_models_numbers(claims, name, horizon):
    general, values = sr.CramerLundberg(claims, intensity=lam, premium_rate=c), {beta: 2, lam: 0.7, c: 1.3}
    formula, model = general.symbolic.approximation(name, u, horizon), general.subs(values)
    assert formula.method == name
    assert r"\psi" in formula.latex(steps=True)
    number = model.approximation(name, 4, horizon.subs(t, 9))
    assert float(formula.evaluate(values | {u: 4, t: 9})) == pytest.approx(number, rel=1e-13)


def test_a_formula_enforces_its_conditions():
    lomax = sr.CramerLundberg(sr.Lomax(alpha, scale=3), intensity=2, loading=0.2)
    with pytest.raises(sr.ModelError, match="alpha > 3"):
        lomax.symbolic.approximation("de_vylder", 4).evaluate({alpha: 2.5})
    weibull = sr.CramerLundberg(sr.Weibull(alpha, scale=3), intensity=2, loading=0.2)
    with pytest.raises(sr.ModelError, match="alpha < 1"):
        weibull.symbolic.approximation("heavy_tail", 4).evaluate({alpha: 2})
    wald = sr.CramerLundberg(sr.InverseGaussian(mean=2, shape=0.5), intensity=2, premium_rate=c)
    with pytest.raises(sr.ModelError, match="no adjustment coefficient"):
        wald.symbolic.approximation("lundberg", 4).evaluate({c: 40})


@pytest.mark.parametrize(
    ("model", "name", "horizon", "words"),
    [
        (LOMAX, "lundberg", "inf", "heavy tail.*apply at this horizon: diffusion, heavy_tail$"),
        (LOMAX, "segerdahl", 3, "heavy tail"),
        (LOMAX, "de_vylder", "inf", "third moment"),
        (LOMAX, "beekman_bowers", "inf", "third moment"),
        (sr.CramerLundberg(sr.Lomax(2, scale=3), intensity=2, loading=0.2), "diffusion", 3, "finite variance"),
        (sr.CramerLundberg(ERLANG.claims, intensity=2, loading=0), "cramer_lundberg", "inf", "positive loading"),
        (ERLANG, "heavy_tail", "inf", "heavy tail"),
        (ERLANG, "de_vylder", 3, "t = inf"),
        (ERLANG, "segerdahl", "inf", "a finite t"),
        (sr.CramerLundberg(PEAKED, intensity=2, loading=0.4), "tijms", "inf", "fall faster"),
        (RENEWAL, "tijms", "inf", "exponential waits"),
    ],
)
def test_refusals_name_the_condition(model, name, horizon, words):
    for source in (model, model.symbolic):
        with pytest.raises(sr.UnsupportedError, match=words):
            source.approximation(name, 2, horizon)


def test_bad_input():
    with pytest.raises(sr.ModelError, match="de_vylder"):
        ERLANG.approximation("devylder", 2)
    with pytest.raises(sr.ModelError, match="belong to dickson_waters"):
        ERLANG.approximation("tijms", 2, y=3)
    with pytest.raises(sr.ModelError, match="u > 0"):
        ERLANG.approximation("segerdahl", 0, 3)
    with pytest.raises(sr.UnsupportedError, match="no formula"):
        ERLANG.symbolic.approximation("dickson_waters", u, t)
