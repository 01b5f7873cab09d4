"""Values that were computed independently, to 40 digits."""

import inspect

import pytest

from tests.support import assert_digits, reference_call, reference_rows


def cases():
    for number, row in enumerate(reference_rows("core", "hard"), 1):
        slow = "Erlang(20," in row["model"] and row["call"] == "ruin_probability(10, 100)"
        yield pytest.param(row, marks=[pytest.mark.slow] if slow else [], id=f"{row['group']}{number}-{row['call']}")


def horizon(model, quantity, arguments, keywords):
    given = inspect.signature(getattr(model, quantity)).bind(*arguments, **keywords)
    given.apply_defaults()
    return {"t": given.arguments.get("t")}


@pytest.mark.quick_sample(60)
@pytest.mark.parametrize("digits", [15, 30])
@pytest.mark.parametrize("row", list(cases()))
def test_reference_value(row, digits):
    model, quantity, arguments, keywords = reference_call(row)
    value = getattr(model, quantity)(*arguments, **keywords, digits=digits)
    assert_digits(value, row["value"], digits)
    assert value.method in model.methods(quantity, **horizon(model, quantity, arguments, keywords))
