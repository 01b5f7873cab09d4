import pytest
import sympy as sp

from symruin import Exponential, Mixture, ModelError, parse_law
from symruin.parsing.spelling import spell
from symruin.parsing.text import parse_call, parse_expression
from symruin.symbols import beta, lam, s


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("1/2/3", sp.Rational(1, 6)),
        ("1.250", sp.Rational(5, 4)),
        ("1.250125", sp.Rational(1250125, 10**6)),
        ("λ + lambda + lamda", 3 * lam),
        ("sqrt(8)*beta", sp.sqrt(8) * beta),
        ("binomial(1/2, 3) + Max(2, 3)", sp.Rational(49, 16)),
    ],
)
def test_expressions(text, expected):
    assert parse_expression(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,1", "comma"),
        ("1,000.5", "comma"),
        ("1_000", "separator"),
        ("2x", "operator"),
        ("x.real", "operator"),
        ("sqr(2)", "did you mean sqrt"),
        ("sqrt()", "does not take 0 arguments"),
        ("print('a')", "unknown function"),
        ("9**9**9", "exponent"),
        ("1e999999999", "digits"),
        ("binomial(1e-3000, 1000)", "digits"),
        ("binomial(pi, 1000)", "irrational"),
        ("Max(" + ",".join(f"x{i}" for i in range(1000)) + ")", "arguments"),
        ("exp(-" * 20 + "2" + ")" * 20, "deep"),
        ("1/(pi+" * 20 + "2" + ")" * 20, "deep"),
        ("(" * 99 + "2" + ")" * 99, "nested"),
        ("1+" * 20_000, "characters"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(ModelError, match=cause):
        parse_expression(text)


def test_a_tuple_of_one_is_a_list():
    assert parse_law("MIXTURE((exponential(RATE=(2)),), (1,))") == Mixture([Exponential(rate=2)], [1])


def test_a_name_of_both_a_law_and_a_function():
    table = {"Gamma": lambda shape, *, rate: (shape, rate), "Pair": lambda a, b: [a, b]}
    assert parse_call("pair(gamma(2, rate=gamma(4)), gamma(5))", table) == [(2, 6), 24]


def test_a_misspelt_name_in_a_law():
    for text, guess in (("erlang(2, rate=sqr(2))", "sqrt"), ("erlnag(2, rate=2)", "Erlang")):
        with pytest.raises(ModelError, match=f"did you mean {guess}"):
            parse_law(text)


@pytest.mark.parametrize(
    "expr",
    [
        1 / (s + 1) / 2,
        sp.Mul(-1, s + 1, 1 / beta),
        sp.sqrt(2) / sp.pi,
        sp.Symbol("beta"),
        sp.Symbol("pi", positive=True),
        sp.Symbol("a'\"\\b"),
        sp.Dummy("d"),
    ],
)
def test_spelling_reads_back(expr):
    assert parse_expression(parse_call(spell(expr), {})) == expr
