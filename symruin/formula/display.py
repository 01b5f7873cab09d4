"""Show a formula as text."""

import re
import threading
from typing import Any

import sympy as sp
from sympy.printing.pretty.pretty import PrettyPrinter
from sympy.printing.pretty.pretty_symbology import pretty_use_unicode
from sympy.printing.str import StrPrinter

from symruin.algebra.roots import RootFamily
from symruin.algebra.workspace import equation
from symruin.formula.notation import LEGEND, Bracket, readable
from symruin.formula.record import Record

_WIDTH = 110  # columns of a terminal
_SWITCH = threading.Lock()


def skipped_index(product: sp.Product) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (factor, i) if the product runs over j != i, which SymPy can only write with a Piecewise."""
    term, index = product.function, product.variables[0]
    if isinstance(term, sp.Piecewise) and len(product.limits) == 1 and len(term.args) == 2:
        (first, test), (factor, otherwise) = term.args
        neutral = 1 if isinstance(product, sp.Product) else 0
        if first == neutral and otherwise == sp.true and isinstance(test, sp.Equality) and index in test.args:
            return factor, test.lhs + test.rhs - index
    return None


def _shown_name(name: str) -> str:
    return "λ" if name == "lam" else name if name.isprintable() else repr(name)


class PositiveFirst:
    """Makes a printer write R_j - R_i, not -R_i + R_j, and a polynomial from its highest power of `variable`."""

    variable: sp.Symbol | None = None

    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        terms = list(expr.as_ordered_terms())
        if self.variable is not None and any(term.as_coeff_exponent(self.variable)[1] > 1 for term in terms):
            terms.sort(key=lambda term: -term.as_coeff_exponent(self.variable)[1])
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]


class _Text(PositiveFirst, StrPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return _shown_name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Relational(self, test: Any) -> str:
        return f"{self._print(test.lhs)} {'=' if test.rel_op == '==' else test.rel_op} {self._print(test.rhs)}"

    def _print_Bracket(self, bracket: Bracket) -> str:
        return f"[{self._print(bracket.args[0])}]"

    def _print_And(self, test: Any) -> str:
        word = " and " if isinstance(test, sp.And) else " or "
        parts = sp.ordered(test.args)
        return word.join(f"({self._print(a)})" if isinstance(a, sp.And | sp.Or) else self._print(a) for a in parts)

    _print_Or = _print_And

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = [
            self._print(v) + (" otherwise" if test == sp.true else f" if {self._print(test)}") for v, test in expr.args
        ]
        return "{" + "; ".join(cases) + "}"

    def _print_Sum(self, expr: Any) -> str:
        spans = [f"{self._print(index)} = {self._print(low)}..{self._print(high)}" for index, low, high in expr.limits]
        term = expr.function
        if skipped := skipped_index(expr):
            term = skipped[0]
            spans.append(f"{self._print(expr.variables[0])} != {self._print(skipped[1])}")
        return f"{type(expr).__name__}({', '.join([self._print(term), *spans])})"

    _print_Product = _print_Sum


class _Drawing(PositiveFirst, PrettyPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, bold_name: bool = False) -> Any:
        return super()._print_Symbol(sp.Symbol(_shown_name(symbol.name)), bold_name)

    _print_Dummy = _print_Symbol


def plain(expr: sp.Basic, variable: sp.Symbol | None = None) -> str:
    """Return an expression, or a polynomial in a variable, on one line."""
    printer = _Text()
    printer.variable = variable
    return str(printer.doprint(expr))


def _by_cases(expr: sp.Basic) -> str:
    """Return an expression on one line, or a long definition by cases with a line for each."""
    line = plain(expr)
    if len(line) <= _WIDTH or not (isinstance(expr, sp.Equality) and isinstance(expr.rhs, sp.Piecewise)):
        return line
    head = f"{plain(expr.lhs)} = "
    rows = [f"{plain(v)}, {'otherwise' if test == sp.true else f'if {plain(test)}'}" for v, test in expr.rhs.args]
    return head + ("\n" + " " * len(head)).join(rows)


def has_brackets(record: Record) -> bool:
    """Say whether the formula is shown with Iverson's brackets."""
    return any(readable(part).has(Bracket) for part in (record.expr, *record.where) if isinstance(part, sp.Basic))


def drawn(expr: sp.Basic) -> str:
    """Return an expression drawn in two dimensions if that fits a terminal, and otherwise on one line."""
    line = _by_cases(expr)
    if len(line) > 4 * _WIDTH or expr.has(sp.Piecewise, Bracket):
        return line
    # SymPy takes its signs from a global switch, which it sets from the encoding of standard output.
    with _SWITCH:
        before = pretty_use_unicode(True)
        try:
            drawing = _Drawing({"use_unicode": True, "wrap_line": False}).doprint(expr)
        finally:
            pretty_use_unicode(before)
    rows = [row.rstrip() for row in drawing.splitlines()]
    return "\n".join(rows) if max(map(len, rows)) <= _WIDTH else line


def statement(record: Record) -> sp.Basic:
    """Return the expression, set equal to the name of its quantity if it has one."""
    return record.expr if record._label is None else equation(record._label, record.expr)


def rank(family: RootFamily) -> tuple[str, str]:
    """Return the words that stand before and after a family's equation."""
    end = "smallest" if family.side == "left" else "largest"
    if family.count == 1:
        return "is the root of", f"with the {end} real part" if family.start is None else "with a positive real part"
    return "are the roots of", f"with the {end} real parts" if family.start is None else "with positive real parts"


def members(family: RootFamily) -> list[sp.Expr | None]:
    """Return the names of a family's roots, with None for those left out of a long list."""
    if family.count > 3:
        return [family.member(1), None, family.member(family.count)]
    return [family.member(k + 1) for k in range(family.count)]


def as_text(record: Record, *, draw: bool = False, steps: bool = False) -> str:
    """Return the formula with its definitions and conditions, after its derivation if `steps` is set."""

    def show(expr: sp.Basic) -> str:
        return (drawn if draw else _by_cases)(readable(expr))

    blocks = []
    if steps:
        for number, (text, line) in enumerate(record.steps, 1):
            blocks += [f"{number}. {text}", _indented(show(line))]
        blocks.append("Result")
    blocks.append(show(statement(record)))
    if record.where:
        blocks.append("where")
    for definition in record.where:
        if isinstance(definition, RootFamily):
            names = ", ".join("..." if name is None else plain(name) for name in members(definition))
            before, after = rank(definition)
            polynomial = plain(definition.polynomial, definition.variable)
            blocks.append(_indented(f"{names} {before} {polynomial} = 0 {after}"))
        else:
            blocks.append(_indented(show(definition)))
    if has_brackets(record):
        blocks.append(_indented(LEGEND))
    if record.conditions:
        blocks.append("provided " + ", ".join(map(plain, record.conditions)))
    return ("\n\n" if draw else "\n").join(blocks)


def _indented(text: str) -> str:
    return re.sub(r"(?m)^(?=.)", "  ", text)
