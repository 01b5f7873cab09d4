"""Settings for the whole suite: property tests are seeded, keep no database and have no deadline."""

import mpmath
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "symruin", derandomize=True, database=None, deadline=None, max_examples=10, suppress_health_check=list(HealthCheck)
)
settings.load_profile("symruin")


@pytest.fixture(autouse=True)
def global_precision_is_left_alone():
    before = mpmath.mp.prec
    yield
    after, mpmath.mp.prec = mpmath.mp.prec, before
    assert after == before, "mpmath's global precision changed"
