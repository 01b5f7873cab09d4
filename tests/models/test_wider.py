"""Values of the wider models that were computed independently, to 20 digits."""

import pytest

from tests.support import assert_digits, reference_call, reference_rows

GROUPS = ("diffusion", "scale", "parisian", "count", "waits")
ROWS = [pytest.param(row, id=f"{row['group']}{k}-{row['call']}") for k, row in enumerate(reference_rows(*GROUPS), 1)]


@pytest.mark.quick_sample(25)
@pytest.mark.parametrize("row", ROWS)
def test_the_number(row):
    model, quantity, arguments, keywords = reference_call(row)
    value = getattr(model, quantity)(*arguments, **keywords, digits=18)
    assert_digits(value, row["value"], 18)
    assert value.method in model.methods(quantity)


@pytest.mark.quick_sample(25)
@pytest.mark.parametrize("row", ROWS)
def test_the_formula(row):
    model, quantity, arguments, keywords = reference_call(row)
    in_time = quantity == "ruin_time_density" or (quantity == "ruin_probability" and len(arguments) > 1)
    if in_time or not model.claims.is_rational or not model.symbolic.methods(quantity):
        pytest.skip("it has no formula with numbers, or one that takes a minute")
    assert_digits(getattr(model.symbolic, quantity)(*arguments, **keywords).evaluate(digits=18), row["value"], 18)
