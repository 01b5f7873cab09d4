"""When runs deliver a value, and the quadrature that a search for roots is answered from."""

import pytest

import symruin as sr
from symruin.numeric.runtime.work import Work
from symruin.solvers.general.run import Estimate
from symruin.solvers.general.settling import Task, settled
from tests.support import assert_digits, mp


@pytest.mark.parametrize(("slowness", "is_smooth", "runs"), [(1, True, 2), (1, False, 3), (2, True, None)])
def test_two_runs_are_enough_only_if_the_first_met_its_aim(slowness, is_smooth, runs):
    plans, process = [], sr.CramerLundberg("gamma(5/2, rate=3)", intensity=2, loading=0.25)._process

    def run(plan):
        plans.append(plan)
        return Estimate(mp.pi + mp.exp(-mp.mpf(plan.nats) / slowness), {"u": mp.zero}, mp.pi)

    (value,) = settled(process, [Task(run, None, is_smooth)], 20)
    assert_digits(value, mp.pi, 20)
    assert abs(mp.convert(value) - mp.pi) <= mp.convert(value.error)
    assert len(plans) == runs if runs else len(plans) > 3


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
