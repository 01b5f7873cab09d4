"""How laws, models and records show in a notebook."""

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import beta, lam, s, x

MODEL = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)


def test_a_model_is_typeset_with_its_parameters():
    text = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=1.1)._repr_latex_()
    assert r"\text{Erlang}\left(2,\ \text{rate} = \beta\right)" in text
    assert r"\text{intensity} = \lambda,\ \text{premium rate} = \frac{11}{10}" in text


@pytest.mark.parametrize(
    ("make", "part"),
    [
        (lambda: sr.PhaseType([1, 0], [[-3, 2], [0, -5]]), r"\left[\left[-3,\ 2\right],\ \left[0,\ -5\right]\right]"),
        (lambda: sr.Mixture([MODEL.claims, sr.Lomax(3, scale=2)], [0.5, 0.5]), r"\text{Lomax}\left(3,"),
        (lambda: sr.FromTransform(3 / (3 + s), s), r"\frac{3}{3 + s}"),
        (lambda: sr.FromDensity(sp.Piecewise((x / 2, x < 2), (0, True)), x), r"\frac{x}{2}"),
        (lambda: sr.Exponential(rate=sp.Symbol("a$b", positive=True)), r"\text{a\$b}"),
        (lambda: sr.AbstractLaw("p"), r"\text{p}"),
    ],
)
def test_a_law_is_typeset(make, part):
    assert part in make()._repr_latex_()


def test_records_of_values_are_tables():
    assert "| `mean` | $4.0000$ |" in MODEL.ruin_time_summary(2, digits=5)._repr_markdown_()
    assert "| `left[0]` | $-0.50000$ |" in MODEL.lundberg_roots(digits=5)._repr_markdown_()


def test_a_record_of_formulas_shows_each():
    text = MODEL.symbolic.ruin_time_summary()._repr_markdown_()
    assert text.count("$$") == 10 and "`kurtosis`" in text


def test_a_record_of_arrays_is_left_to_its_repr():
    assert MODEL.ruin_time_summary([1, 2])._repr_markdown_() is None
