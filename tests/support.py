"""What the tests share: the check of digits, the reference values, and strategies for random models."""

import ast
import functools
import json
import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import mpmath
import sympy as sp
from hypothesis import strategies as st

import symruin as sr
from symruin.formula.record import page_of

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"

# A private context for expected values. Nothing may change its precision.
mp = mpmath.mp.clone()
mp.dps = 120


def assert_digits(value, expected, digits):
    """Check that a value, as printed, is within one unit of the last of `digits` significant digits of `expected`.

    `expected` is text, a number or an exact SymPy expression, and must itself hold more digits than that.
    """
    if isinstance(value, sr.Value):
        assert value.digits == digits
        value = str(value).replace("j", "*I")
    context = _context(digits + 30)
    got, wanted = _number(value, context), _number(expected, context)
    size = max(abs(wanted.real), abs(wanted.imag))
    unit = context.power(10, context.floor(context.log10(size)) - digits + 1) if size else 0
    miss = max(abs(got.real - wanted.real), abs(got.imag - wanted.imag))
    assert miss <= unit, f"{value} is not {context.nstr(wanted, digits + 3)} to {digits} digits"


@functools.cache
def _context(dps):
    context = mpmath.mp.clone()
    context.dps = dps
    return context


def _number(value, context):
    if isinstance(value, str):
        value = sp.sympify(value) if "I" in value else context.convert(value)
    if isinstance(value, sr.Value | sp.Expr):
        real, imag = sp.sympify(value).evalf(context.dps, maxn=5000).as_real_imag()
        return context.mpc(str(real), str(imag))
    return context.convert(value)


def reference_rows(*groups):
    """Return the reference rows in these groups. Each value was computed without symruin."""
    rows = [
        json.loads(line)
        for name in ("reference", "wider")
        for line in (DATA / f"{name}.jsonl").read_text().splitlines()
    ]
    return [row for row in rows if row["group"] in groups]


def reference_call(row):
    """Return a row's model, quantity, arguments and keywords."""
    call = ast.parse(row["call"], mode="eval").body
    keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    return sr.parse_model(row["model"]), call.func.id, list(map(_argument, call.args)), keywords


def _argument(node):
    return sr.parse_law(ast.unparse(node)) if isinstance(node, ast.Call) else ast.literal_eval(node)


def run_python(*arguments, cwd=ROOT):
    """Run this interpreter on the checkout, and return the finished process."""
    env = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", check=False)


def exported(formula, **limits):
    """Return the function `value` of a formula's own Python module, raising the package's errors for its own."""
    module = {}
    exec(formula.to_python(), module)
    module |= limits

    @functools.wraps(module["value"])
    def value(**arguments):
        try:
            return module["value"](**arguments)
        except module["SymruinError"] as error:
            raise getattr(sr, type(error).__name__)(*error.args) from None

    return value


def with_step_names(formula):
    """Return a formula whose `where` has the names that only its steps and its page define, and without those steps."""
    page = page_of(formula)
    written = [line for text, line in page.steps if text == "Write"]
    return replace(page, where=(*page.where, *written), steps=tuple(s for s in page.steps if s.text != "Write"))


def fractions(low, high):
    """Draw a multiple of 1/12 from low to high. It is never 1, which would hide a dropped factor."""
    twelfths = st.integers(int(12 * Fraction(low)), int(12 * Fraction(high)))
    return twelfths.filter(lambda n: n != 12).map(lambda n: sp.Rational(n, 12))


rates = fractions("1/2", 4)
surpluses = fractions(0, 6)
times = fractions("1/4", 4)
digit_counts = st.integers(3, 35)
positive_loadings = fractions("1/12", 2)
any_loadings = st.one_of(positive_loadings, fractions("-3/4", 0))


def weights(count):
    """Draw positive weights that sum to 1."""
    counts = st.lists(st.integers(1, 5), min_size=count, max_size=count)
    return counts.map(lambda parts: [sp.Rational(part, sum(parts)) for part in parts])


@st.composite
def phase_matrices(draw, phases=3):
    """Draw initial probabilities and a sub-generator, which may have cycles."""
    size = draw(st.integers(1, phases))
    rows = [[sp.Rational(draw(st.integers(0, 3)) * (i != j), 2) for j in range(size)] for i in range(size)]
    for i, row in enumerate(rows):
        row[i] = -sum(row) - draw(rates)
    return draw(weights(size)), rows


def laws(phases=3):
    """Draw a law with a phase-type form of at most so many phases (2 or more)."""
    sizes = st.integers(2, phases)
    exponential = st.builds(sr.Exponential, rate=rates)
    return st.one_of(
        st.builds(sr.Erlang, sizes, rate=rates),
        exponential,
        st.builds(sr.MixedErlang, sizes.flatmap(weights), rate=rates),
        st.builds(sr.Mixture, st.tuples(exponential, exponential), weights(2)),
        st.builds(sr.Convolution, st.tuples(exponential, exponential)),
        phase_matrices(phases).map(lambda pair: sr.PhaseType(*pair)),
    )


def classical_models(loadings=any_loadings):
    """Draw a CramerLundberg model."""
    return st.builds(sr.CramerLundberg, laws(), intensity=rates, loading=loadings)


def renewal_models(loadings=any_loadings):
    """Draw a SparreAndersen model."""
    return st.builds(sr.SparreAndersen, laws(), waits=laws(2), loading=loadings)


def models(loadings=any_loadings):
    """Draw a model of either kind."""
    return st.one_of(classical_models(loadings), renewal_models(loadings))


def matrix_ruin(initial, generator, intensity, premium_rate, u):
    """Return the classical psi(u) for phase-type claims from a matrix exponential, with no roots."""
    matrix, ones = sp.Matrix(generator), sp.ones(len(initial), 1)
    ladder = -sp.Rational(intensity) / sp.Rational(premium_rate) * sp.Matrix([initial]) * matrix.inv()

    def rounded(exact):
        return mp.matrix([[mp.mpf(a.p) / a.q for a in row] for row in exact.tolist()])

    return (rounded(ladder) * mp.expm(rounded((matrix - matrix * ones * ladder) * sp.Rational(u))) * rounded(ones))[0]


class DisguisedErlang(sr.Gamma):
    """A gamma law with a whole shape that does not say that it is rational, and so takes the general route."""

    def __init__(self, shape, *, rate):
        super().__init__(shape, rate=rate)
        vars(self)["is_rational"] = False
