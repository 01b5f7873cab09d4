"""When runs deliver a value, and the quadrature that a search for roots is answered from."""

import pytest

import symruin as sr
from symruin.numeric.runtime.work import Work
from symruin.solvers.general.run import Estimate
from symruin.solvers.general.settling import Task, settled
from tests.support import assert_digits, mp


@pytest.mark.parametrize("floor", [0, 2**-60])
def test_an_error_that_the_first_run_is_too_rough_to_show_is_not_passed(floor):
    """The runs err as they aim to, and until the third also by a floor, as a poor transform would make them."""
    plans, process = [], sr.CramerLundberg("gamma(5/2, rate=3)", intensity=2, loading=0.25)._process

    def run(plan):
        plans.append(plan)
        return Estimate(mp.pi + mp.exp(-plan.nats) + floor * (len(plans) < 3), {"u": mp.zero}, mp.pi)

    (value,) = settled(process, [Task(run, None)], 20)
    assert_digits(value, mp.pi, 20)
    assert abs(mp.convert(value) - mp.pi) <= mp.convert(value.error)


@pytest.mark.parametrize(("start", "scale"), [(0.3 + 2j, 3), (2e-31, 10**30)])
def test_points_close_together_have_full_precision(start, scale):
    transform = sr.Lomax(2.5, scale=scale).evaluator(Work())
    for k in range(6):
        s = mp.convert(start) * (1 + mp.mpf(k) / 20)
        p, moment = transform(s, 0, 1, 64, 2)[0]
    with mp.workdps(30):
        below, above = (2.5 * mp.exp(s * scale) * mp.expint(order, s * scale) for order in (2.5, 3.5))
    assert abs(p / above - 1) < 2**-62
    assert abs(moment / (scale * (below - above)) - 1) < 2**-62


@pytest.mark.parametrize("delta", ["1e-30", "1e-100"])
def test_a_tiny_delta_leaves_the_probability_of_ruin(delta):
    model = sr.CramerLundberg(sr.Gamma("5/2", rate=2), intensity=2, loading="1/4")
    assert_digits(model.ruin_time_transform(0, delta, digits=20, method="inversion"), "0.8", 20)


def test_a_tiny_delta_at_zero_loading():
    # From u = 0 it is 1 - delta/(c rho), and rho**2 is 2 delta/(intensity E[X**2]) to 20 digits.
    model = sr.CramerLundberg(sr.Gamma("5/2", rate=2), intensity=2, loading=0)
    expected = 1 - mp.sqrt(mp.mpf(35) / 16) / 2.5 / 10**20
    assert_digits(model.ruin_time_transform(0, "1e-40", digits=30, method="inversion"), expected, 30)


@pytest.mark.slow
def test_a_root_that_the_rough_steps_reach_at_once_is_still_refined():
    with mp.workdps(80):
        delta = mp.mpf(10) ** -14
        rho = mp.findroot(
            lambda s: (2.5 * s - 2 - delta + 6 * mp.exp(2 * s) * mp.expint(4, 2 * s)) / delta, (delta, 2 * delta)
        )
        expected = 1 - delta / (2.5 * rho)
    model = sr.CramerLundberg(sr.Lomax(3, scale=2), intensity=2, premium_rate=2.5)
    assert_digits(model.ruin_time_transform(0, "1e-14", digits=45), expected, 45)


@pytest.mark.slow
def test_a_limit_keeps_a_narrow_spike():
    law = sr.Mixture([sr.Lomax(3, scale=2), sr.Lognormal(meanlog=1.01, sdlog="1/400")], [0.99, 0.01]).limited(8)
    spike = mp.quad(lambda z: mp.npdf(z) * mp.exp(-mp.exp((404 + z) / 400) / 2), [-12, 0, 12])
    rest = mp.quad(lambda x: 24 / (2 + x) ** 4 * mp.exp(-x / 2), [0, 8]) + mp.exp(-4) / 125
    ((p,),) = law.evaluator(Work())(mp.mpf(0.5), 0, 1, 64, 1)
    assert abs(p - (99 * rest + spike) / 100) < 2**-60
