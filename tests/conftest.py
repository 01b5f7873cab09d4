"""Settings for the whole suite: seeded property tests and samples of grids, and a lighter garbage collector."""

import gc
import random
from collections import defaultdict

import mpmath
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "symruin", derandomize=True, database=None, deadline=None, max_examples=10, suppress_health_check=list(HealthCheck)
)
settings.load_profile("symruin")
gc.set_threshold(20_000, 20, 20)


def left_out(cases, count, *names):
    """Return the cases outside a sample of `count`, or of at least `count` for each value of the named arguments.

    Each case draws its place from its own name, so that a new case displaces few others.
    """
    kept, rest = [], []
    for case in sorted(cases, key=lambda case: random.Random(case.name).random()):
        alike = [sum(other.callspec.params[name] == case.callspec.params[name] for other in kept) for name in names]
        (kept if min(alike, default=len(kept)) < count else rest).append(case)
    return rest


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for sample, among_slow, rest in (("quick_sample", False, "slow"), ("slow_sample", True, "exhaustive")):
        grids = defaultdict(list)
        for item in items:
            if item.get_closest_marker(sample) and bool(item.get_closest_marker("slow")) == among_slow:
                grids[item.function].append(item)
        for cases in grids.values():
            for case in left_out(cases, *cases[0].get_closest_marker(sample).args):
                case.add_marker(rest)


@pytest.fixture(autouse=True, scope="module")
def caches_are_not_searched_for_garbage():
    """Set aside what earlier modules left alive. With it, one full collection takes seconds."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def global_precision_is_left_alone():
    before = mpmath.mp.prec
    yield
    after, mpmath.mp.prec = mpmath.mp.prec, before
    assert after == before, "mpmath's global precision changed"
