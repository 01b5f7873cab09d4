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
