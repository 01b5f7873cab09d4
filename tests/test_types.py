"""What a type checker makes of the numeric calls."""

import inspect
import re

import pytest

import symruin as sr
from tests.support import ROOT, run_python

CALLS = {
    "model.ruin_probability(2)": "Value",
    "model.ruin_probability('1/3', t=Fraction(5, 2), digits=30, proved=True)": "Value",
    "model.ruin_probability(2.5, dtype=float)": "float",
    "model.survival_probability([1, 2], 3)": "NumberArray",
    "model.deficit_cdf(2, np.arange(3), dtype=float)": "ndarray",
    "model.ruin_time_moment(2, range(3), conditional=True)": "NumberArray",
    "model.ruin_time_summary(2).mean": "Value",
    "model.lundberg_roots().left[0]": "Value",
    "model.adjustment_coefficient(dtype=float)": "float",
    "model.capital_for(0.01)": "Value",
    "model.approximation('lundberg', 2)": "float",
    "model.symbolic.ruin_probability().evaluate({'u': 2})": "Value",
}


@pytest.mark.slow
def test_the_types_follow_the_arguments(tmp_path):
    pytest.importorskip("mypy")
    head = ["from fractions import Fraction", "import numpy as np", "import symruin as sr"]
    head += ["model = sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2, loading=0.5)"]
    (tmp_path / "use.py").write_text(
        "\n".join([*head, *(f"reveal_type({call})" for call in CALLS), "model.capital_for(0.1, digit=3)"])
    )
    found = run_python("-m", "mypy", tmp_path / "use.py", cwd=ROOT).stdout
    assert re.findall(r'Revealed type is "(?:[\w.]+\.)?(\w+)', found) == list(CALLS.values())
    assert set(re.findall(r":(\d+): error:", found)) == {str(len(head) + len(CALLS) + 1)}


def test_the_keywords_are_spelt_out():
    parameters = inspect.signature(sr.CramerLundberg.ruin_time_density).parameters
    assert " ".join(parameters) == "self u t conditional cause digits method proved dtype executor progress"
    with pytest.raises(TypeError, match=r"ruin_probability.*digit"):
        sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2, loading=0.5).ruin_probability(2, digit=3)
