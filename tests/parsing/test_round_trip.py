"""Random expressions and our own formulas read back from print, and damaged text raises only our own errors."""

import random
import re

import pytest
import sympy as sp
from sympy.printing.maple import MapleCodePrinter

import symruin as sr
from symruin import parse_formula
from symruin.formula.latex import inline_latex
from symruin.symbols import beta, c, delta, lam, t, u, y
from tests.parsing.test_formulas import REFUSED, TABLES, TWO_WAYS, rows

LETTERS = [u, c, beta, sp.Symbol("theta"), sp.Symbol("a"), sp.Symbol("R"), sp.Symbol("lambda")]
POINT = {"u": 0.37, "c": 1.21, "beta": 0.83, "theta": 0.59, "a": 1.43, "R": 0.71, "lambda": 1.13, "lam": 1.13}
FUNCTIONS = [sp.exp, sp.exp, sp.sqrt, sp.log, sp.sin, sp.cos, sp.gamma, sp.factorial, sp.Abs, sp.erf]


def expression(rng, depth, letters=LETTERS):
    if not depth:
        return rng.choice([*letters, *letters, sp.Integer(rng.randint(2, 12)), sp.Rational(rng.randint(1, 9), 7)])
    a, b = (expression(rng, rng.randint(low, depth - 1), letters) for low in (depth - 1, 0))
    kind = rng.randrange(13)
    if kind == 12 and len(letters) == len(LETTERS):
        k = sp.Symbol("k")
        return sp.Sum(k * expression(rng, depth - 1, [*letters, k]), (k, 1, 3))
    if kind >= 9 and a.free_symbols:
        return sp.besseli(rng.randint(0, 2), a) if kind == 9 else rng.choice(FUNCTIONS)(a)
    power = rng.choice([2, 3, -1, -2, sp.Rational(3, 2), rng.choice(letters)])
    return [a + b, a + b, a - b, a - b, a * b, a * b, a * b, a / b, a**power][kind % 9]


class Maple(MapleCodePrinter):
    def _print_Sum(self, expr):
        ((k, low, high),) = expr.limits
        return f"add({self._print(expr.function)}, {k} = {low} .. {high})"

    def _print_Function(self, call):
        name = {"gamma": "GAMMA", "besseli": "BesselI", "Abs": "abs"}.get(call.func.__name__, call.func.__name__)
        return f"{name}({self.stringify(call.args, ', ')})"

    _print_gamma = _print_besseli = _print_factorial = _print_Abs = _print_Function


def mathematica(expr):
    text = sp.mathematica_code(expr).replace("lambda", r"\[Lambda]").replace("*", " ")
    return re.sub(r"\bHold\[", "Plus[", text)


def pasted(expr):
    """Return Python's notation as a page has it. A sign stays where leaving it out would change the reading."""
    text = str(expr).replace("**", "^").replace("exp(", "e^(").replace("sqrt(", "√(").replace("gamma(", "Γ(")
    text = text.replace("lambda", "λ").replace("beta", "β").replace("theta", "θ").replace("-", "\N{MINUS SIGN}")
    text = re.sub(r"\^([23])", lambda power: "²³"[int(power[1]) - 2], text) if "Sum" not in text else text
    return re.sub(r"\*(?=[0-9(])", "·", text).replace("*", " ")


PRINTERS = {
    "ours": (inline_latex, "latex"),
    "sympy": (sp.latex, "latex"),
    "mathematica": (mathematica, "mathematica"),
    "maple": (lambda expr: Maple().doprint(expr), "maple"),
    "pasted": (pasted, "auto"),
    "python": (str, "auto"),
}


def value(expr):
    point = {s: sp.Float(POINT[s.name], 30) for s in expr.free_symbols}
    return expr.doit().xreplace(point).evalf(25)


def check_round_trip(seed, printers=PRINTERS):
    expr = expression(random.Random(seed), 2 + seed % 3)
    if expr.has(sp.nan, sp.zoo, sp.I) or not abs(true := value(expr)) < 1e30:
        return 0
    for name, (printer, syntax) in printers.items():
        text = printer(expr)
        assert abs(value(parse_formula(text, syntax=syntax)) - true) <= 1e-15 * (1 + abs(true)), (name, text)
    return 1


def test_random_expressions_read_back():
    assert sum(map(check_round_trip, range(40))) > 30


TEXTS = [text for table in (*TABLES.values(), TWO_WAYS, REFUSED) for text, _ in rows(table) if len(text) < 150]
TEXTS += [
    r"\psi(u) &= \sum_{i=1}^2 \nu_i, \quad u, t \ge 0 \\ \text{where } R_1, R_2 \text{ are the roots of } z^2 = 2",
    r"a_3, \quad a_0 = 1, \ a_{n+1} = 2a_n \text{ for } n = 0, 1, \dots, \ b_{1,2} = 1 \pm c, \ x \in [0, 1)",
]
PIECES = [re.findall(r"\\[A-Za-z]+|\\.|[A-Za-z]{3,}|.", text) for text in TEXTS]


def damaged(rng):
    pieces = list(rng.choice(PIECES))
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randint(0, len(pieces)), rng.choice(PIECES)
        start = rng.randrange(len(other))
        pieces[at : at + rng.choice([0, 1, 1, 3, 99])] = other[start : start + rng.choice([0, 1, 1, 2, 6])]
    return "".join(pieces), rng.choice(["auto"] * 6 + ["latex", "mathematica", "maple", "python"])


def test_damaged_text_raises_only_our_own_errors():
    rng, refused = random.Random(1), 0
    for text, syntax in (damaged(rng) for _ in range(1000)):
        try:
            assert isinstance(parse_formula(text, syntax=syntax), sp.Expr | sp.Equality), text
        except sr.SymruinError:
            refused += 1
    assert 500 < refused < 950


ERLANG = sr.CramerLundberg(sr.Erlang(3, rate=beta), intensity=lam, premium_rate=c).symbolic
SIMPLE = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c).symbolic
NUMBERS = sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2, premium_rate=3).symbolic


@pytest.mark.quick_sample(5)
@pytest.mark.parametrize(
    "derive",
    [
        lambda: ERLANG.ruin_probability(u),
        lambda: ERLANG.deficit_density(u, y),
        lambda: SIMPLE.ruin_time_density(u, t),
        lambda: SIMPLE.dividends(u, 3, delta),
        lambda: SIMPLE.dividends(u, 3, delta, moment=2),
        lambda: NUMBERS.scale_function(u, delta),
        lambda: NUMBERS.ruin_time_moment(u, 2),
        lambda: NUMBERS.ruin_probability(u, t, method="erlang_series"),
        lambda: NUMBERS.ruin_probability(u, t, method="residue"),
    ],
)
def test_our_own_latex_reads_back_with_its_definitions(derive):
    formula = derive()
    again = sr.Formula(formula.latex())
    values = {"u": "0.7", "t": "0.3", "y": "0.4", "delta": "1/7", "beta": 3, "lam": 2, "c": 5}
    point = {symbol.name: values[symbol.name] for symbol in formula.free_symbols}
    assert {symbol.name for symbol in again.free_symbols} == set(point)
    assert len(again.conditions) == len(formula.conditions)
    assert float(again.evaluate(point, digits=12)) == pytest.approx(float(formula.evaluate(point)), rel=1e-11)
