"""Rewrite an expression in the notation of a printed page, for display only."""

import re
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.roots import RootFamily, defined_name
from symruin.algebra.workspace import cases, equation
from symruin.compat import assumptions_of
from symruin.formula.explicit import explicit_roots
from symruin.formula.letters import greek
from symruin.formula.page import letter_count, shown
from symruin.formula.record import Record, mapped, page_of, parts_of

_DERIVATIVE = re.compile(r"d(\d*)([A-Za-z]+_?\d*)")
_LONGEST_SOLVED = 60  # letters and numerals in a polynomial


class Bracket(sp.Function):
    """Iverson's bracket of a condition."""

    is_commutative = True


def readable(expr: sp.Basic) -> sp.Basic:
    """Return the same mathematics with brackets for tables inside expressions, and n for an index such as n2."""
    if isinstance(expr, sp.Equality):
        return equation(expr.lhs, _rewritten(expr.rhs, _names(expr), whole=True))
    return _rewritten(expr, _names(expr), whole=True)


def _names(expr: sp.Basic) -> set[str]:
    return {symbol.name for symbol in expr.free_symbols}


def _is_table(expr: sp.Basic) -> bool:
    """Say whether it is 0 apart from cases that exclude each other."""
    if not isinstance(expr, sp.Piecewise) or tuple(expr.args[-1]) != (0, sp.true):
        return False
    tests = [test for _, test in expr.args[:-1]]
    points = all(isinstance(test, sp.Equality) and test.lhs == tests[0].lhs and test.rhs.is_Integer for test in tests)
    return len(tests) == 1 or (points and len(set(tests)) == len(tests))


def _rewritten(expr: sp.Basic, taken: set[str], whole: bool = False) -> sp.Basic:
    if not expr.has(sp.Piecewise, sp.Sum):
        return expr
    if _is_table(expr) and not whole:
        return sp.Add(*(_rewritten(value, taken) * Bracket(test) for value, test in expr.args[:-1]))
    if isinstance(expr, sp.Piecewise):
        return cases(*((_rewritten(value, taken), test) for value, test in expr.args))
    if isinstance(expr, sp.Sum):
        term, limits = _rewritten(expr.function, taken | {index.name for index in expr.variables}), expr.limits
        index, low, high = limits[0]
        stem = index.name.rstrip("0123456789")
        inside = {symbol.name for symbol in term.atoms(sp.Symbol)}
        if len(limits) == 1 and high == sp.oo and stem and stem not in taken | inside and not term.has(sp.Piecewise):
            short = sp.Symbol(stem, **assumptions_of(index))
            return sp.Sum(term.xreplace({index: short}), (short, low, high))
        return expr if term == expr.function else sp.Sum(term, *limits)
    parts = [_rewritten(part, taken) for part in expr.args]
    return expr if parts == list(expr.args) else expr.func(*parts)


def printed(record: Record) -> Record:
    """Return the record's page. A variable of integration shows the sign of its range, so square roots can join."""

    def signed(integral: sp.Integral) -> sp.Expr:
        variable, *ends = integral.limits[-1]
        if len(ends) < 2 or variable.is_nonnegative or not all(end.is_extended_nonnegative for end in ends):
            return integral
        if not any(power.exp == sp.S.Half for power in integral.atoms(sp.Pow)) or sp.Tuple(*ends).has(variable):
            return integral
        return integral.xreplace({variable: sp.Symbol(variable.name, nonnegative=True)})

    return shown(mapped(page_of(record), lambda expr: expr.replace(lambda e: isinstance(e, sp.Integral), signed)))


class Notation:
    """How the names of one formula are written: which are derivatives, and which are sequences."""

    def __init__(self, record: Record) -> None:
        self.defined = {defined_name(definition).name for definition in record.where}
        matches = (_DERIVATIVE.fullmatch(name) for name in self.defined if greek(name)[0] == "d")
        self.derivatives = {m[0]: (m[2], int(m[1] or 1)) for m in matches if m and m[2] in self.defined}
        # A function of a point, and the quantity itself, are differentiated in that point.
        of_points = {
            d.lhs.name for d in record.where if isinstance(d, sp.Equality) and not all(x.is_integer for x in d.lhs.args)
        }
        in_delta = set(self.derivatives) - of_points
        if own := _DERIVATIVE.fullmatch(getattr(record._label, "name", "")):
            self.derivatives[own[0]] = (own[2], int(own[1] or 1))
        calls = {call for part in parts_of(record) for call in part.atoms(AppliedUndef)}
        self.sequences = self.defined - {call.name for call in calls if "_" in call.name or not has_plain_index(call)}
        self.sequences |= {d.name.name for d in record.where if isinstance(d, RootFamily)}
        written = [line.lhs for _, line in record.steps if isinstance(line, sp.Equality)]
        self.indexed = self.defined | {f.name for f in written if isinstance(f, AppliedUndef) and has_plain_index(f)}
        # The places of arguments that are points, which stay in brackets even where one is a whole number.
        lefts = [d.lhs for d in record.where if isinstance(d, sp.Equality)]
        self.points = {(left.name, k) for left in lefts for k, x in enumerate(left.args) if not x.is_integer}
        self.legends = []
        if any(readable(part).has(Bracket) for part in (record.expr, *record.where) if isinstance(part, sp.Basic)):
            self.legends.append("[P] is 1 if P holds, and otherwise 0")
        if in_delta and record._label is not None:
            self.legends.append("primes are derivatives in δ at 0")


def has_plain_index(call: sp.Basic) -> bool:
    """Say whether a function's one argument is a numeral, or a letter for a whole number."""
    return len(call.args) == 1 and bool(call.args[0].is_Atom and call.args[0].is_integer)


def primes(order: int) -> str:
    """Return the mark of a derivative."""
    return "'" * order if order < 4 else f"^({order})"


def step_words(text: str, line: sp.Basic, record: Record) -> str:
    """Return the words of a step, with the Greek names of its symbols as letters."""
    names = {atom.name for part in (line, *parts_of(record)) for atom in part.atoms(sp.Symbol, AppliedUndef)}
    names = (names | {"delta", "rho"}) - {"gamma"}  # in prose, gamma is a law or a function
    return re.sub(r"\w+", lambda word: greek(word[0]) if word[0] in names else word[0], text)


class Radicals(NamedTuple):
    """The roots (middle + sign * radical)/below, where the sign is "-", "+" or both, "∓"."""

    middle: sp.Expr
    sign: str
    radical: sp.Expr
    below: sp.Expr


def in_radicals(family: RootFamily) -> Radicals | list[sp.Equality] | None:
    """Return the roots of a polynomial of degree 1 or 2: as one surd, or as an equation for each."""
    if family.start is not None or letter_count(family.polynomial) > _LONGEST_SOLVED:
        return None
    coefficients = family.coefficients()
    if not family.count < len(coefficients) <= 3:
        return None
    roots = explicit_roots(replace(family, name=sp.Function("R"), count=len(coefficients) - 1))
    chosen = roots[: family.count] if family.side == "left" else roots[-family.count :]
    if len(roots) == 2:
        top, below = sp.fraction(sp.together(roots[1]))
        parts = sp.Add.make_args(sp.expand_mul(top, deep=False))
        surds = [part for part in parts if any(f.is_Pow and f.exp == sp.S.Half for f in sp.Mul.make_args(part))]
        middle = sp.Add(*(part for part in parts if part not in surds))
        if len(surds) == 1 and sp.expand_mul(roots[0] * below - middle + surds[0]) == 0:
            sign = "∓" if family.count == 2 else "-" if family.side == "left" else "+"
            if middle != 0 and not surds[0].could_extract_minus_sign():
                common = sp.gcd(middle, below) if below.is_Mul and not middle.has(sp.Function) else sp.S.One
                if common.is_positive and common.free_symbols:
                    return Radicals(sp.cancel(middle / common), sign, surds[0] / common, below / common)
                return Radicals(middle, sign, surds[0], below)
    return [equation(family.member(k), root) for k, root in enumerate(chosen, 1)]


def whole_polynomial(family: RootFamily) -> sp.Expr:
    """Return a family's polynomial with no numerical fraction or common factor in its terms."""
    return family.polynomial.primitive()[1] if family.polynomial.is_Add else family.polynomial


def root_words(family: RootFamily) -> tuple[str, str]:
    """Return the verb that introduces a family's equation, and the words that say which of its roots are meant."""
    verb, plural = ("is the root", "") if family.count == 1 else ("are the roots", "s")
    if family.start is not None:
        return verb, "with positive real part"
    if family.count == len(family.coefficients()) - 1:
        return verb, ""
    if family.by_side:
        return verb, f"with {'negative' if family.side == 'left' else 'positive'} real part"
    return verb, f"with the {'smallest' if family.side == 'left' else 'largest'} real part{plural}"
