"""Show a formula as text."""

import re
import threading
from collections.abc import Callable

import sympy as sp
from sympy.printing.pretty.pretty_symbology import pretty_use_unicode

from symruin.algebra.roots import RootFamily
from symruin.algebra.workspace import equation
from symruin.formula.notation import (
    Bracket,
    Notation,
    Radicals,
    in_radicals,
    printed,
    readable,
    root_words,
    step_words,
    whole_polynomial,
)
from symruin.formula.printers import Drawing, Line, Plain, typeset
from symruin.formula.record import Record

_WIDTH = 110  # columns of a terminal
_SWITCH = threading.Lock()


def plain(expr: sp.Basic) -> str:
    """Return an expression on one line, for a message."""
    return str(Plain().doprint(expr))


def _by_cases(expr: sp.Basic, printer: Line) -> str:
    """Return an expression on one line, or a long definition by cases with a line for each."""
    text = printer.doprint
    line = str(text(expr))
    if len(line) <= _WIDTH or not (isinstance(expr, sp.Equality) and isinstance(expr.rhs, sp.Piecewise)):
        return line
    head = f"{text(expr.lhs)} = "
    rows = [f"{text(v)}, {'otherwise' if test == sp.true else f'if {text(test)}'}" for v, test in expr.rhs.args]
    return head + ("\n" + " " * len(head)).join(rows)


def _drawn(expr: sp.Basic, printer: Line) -> str:
    """Return an expression drawn in two dimensions if that fits a terminal, and otherwise on one line."""
    line = _by_cases(expr, printer)
    if len(line) > 4 * _WIDTH or expr.has(Bracket) or " if " in line:
        return line
    # SymPy takes its signs from a global switch, which it sets from the encoding of standard output.
    with _SWITCH:
        before = pretty_use_unicode(True)
        try:
            drawing = Drawing(printer).doprint(expr)
        finally:
            pretty_use_unicode(before)
    rows = [row.rstrip() for row in drawing.splitlines()]
    return "\n".join(rows) if max(map(len, rows)) <= _WIDTH else line


def statement(record: Record) -> sp.Basic:
    """Return the expression, set equal to the name of its quantity if it has one."""
    return record.expr if record._label is None else equation(record._label, record.expr)


def members(family: RootFamily) -> list[sp.Expr | None]:
    """Return the names of a family's roots, with None for those left out of a long list."""
    if family.count > 3:
        return [family.member(1), None, family.member(family.count)]
    return [family.member(k + 1) for k in range(family.count)]


def as_text(record: Record, *, draw: bool = False, steps: bool = False) -> str:
    """Return the formula with its definitions and conditions, after its derivation if `steps` is set."""
    record = printed(record)
    printer = Line(Notation(record))
    signs: Callable[[str], str] = typeset if draw else str

    def show(expr: sp.Basic) -> str:
        return (_drawn if draw else _by_cases)(readable(expr), printer)

    blocks = []
    if steps:
        for number, (text, line) in enumerate(record.steps, 1):
            blocks += [f"{number}. {step_words(text, line, record)}", _indented(show(line))]
        blocks.append("Result")
    blocks.append(show(statement(record)))
    if record.where:
        blocks.append("where")
    for definition in record.where:
        roots = in_radicals(definition) if isinstance(definition, RootFamily) else [definition]
        rows = list(map(show, roots)) if isinstance(roots, list) else [signs(_family(definition, roots, printer))]
        blocks += map(_indented, rows)
    blocks += map(_indented, printer.notation.legends)
    if record.conditions:
        blocks.append("provided " + signs(", ".join(map(printer.doprint, record.conditions))))
    return ("\n\n" if draw else "\n").join(blocks)


def _family(family: RootFamily, roots: Radicals | None, line: Line) -> str:
    names = ", ".join("..." if name is None else line.doprint(name) for name in members(family))
    if roots is not None:
        return f"{names} = {line.radicals(roots)}"
    verb, which = root_words(family)
    printer = Line(line.notation)
    printer.variable = family.variable
    return f"{names} {verb} of {printer.doprint(whole_polynomial(family))} = 0 {which}".rstrip()


def _indented(text: str) -> str:
    return re.sub(r"(?m)^(?=.)", "  ", text)
