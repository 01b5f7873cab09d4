"""Read a formula from text, as plain SymPy."""

import warnings
from typing import Any

import sympy as sp

from symruin.algebra.roots import Definition, RootFamily, body, defined_name
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.explicit import explicit_roots
from symruin.formula.record import read_parts
from symruin.parsing.definitions import degree
from symruin.parsing.formulas import read
from symruin.parsing.inlining import written_out
from symruin.parsing.text import objections

_KEEP = "Formula(text) reads the text and keeps its definitions"


def parse_formula(text: str, *, syntax: str = "auto") -> Any:
    r"""Return the expression or the equation that a text states. Nothing in the text is executed.

    `syntax` is "python", "latex", "mathematica" or "maple". "auto" tells them apart, and also reads text that is pasted
    from a page. What can be read two ways is a ModelError that shows both. Definitions after the formula are written
    out, and a side condition makes it a Piecewise; `Formula(text)` keeps both as they stand. Where they cannot be
    written out, as for the roots of a general cubic, the result holds the defined names, and a warning says so.

    >>> parse_formula(r"\frac{1}{1+\theta} e^{-Ru}") == parse_formula("Exp[-R u]/(1 + θ)")
    True
    >>> parse_formula(r"\psi(u) = a e^{-u}, \text{ where } a = \tfrac12.")
    Eq(psi(u), exp(-u)/2)
    """
    reading = read(text, syntax)
    expr, where, conditions = read_parts(reading)
    used = sp.Tuple(expr, *conditions, *map(body, where))
    for name in map(defined_name, where):
        if not used.has(name):
            raise ModelError(f"the text defines {name} and does not use it: give one formula at a time")
    sides = list(reading.links)
    with objections(text):
        test = sp.And(*conditions)
        try:
            if equations := list(map(_equation, where)):
                *sides, test = [written_out(part, equations) for part in (*sides, test)]
        except UnsupportedError as error:
            names = ", ".join(str(defined_name(definition)) for definition in where)
            warnings.warn(f"the result holds {names} with no definition, since {error}: {_KEEP}", stacklevel=2)
    if test == sp.false:
        raise ModelError(f"the side conditions never hold: {', '.join(map(str, reading.conditions))}")
    sides[-1] = sides[-1] if test == sp.true else sp.Piecewise((sides[-1], test))
    sides = sides if reading.label is None else [reading.label, *sides]
    if len(sides) > 2:
        raise ModelError("the text is a chain of equations: give one link, or check them all with verify or proofread")
    return sides[0] if len(sides) == 1 else sp.Eq(*sides, evaluate=False)


def _equation(definition: Definition) -> sp.Equality:
    """Return a definition as an equation, with roots in radicals."""
    if not isinstance(definition, RootFamily):
        return definition
    most = 2 if definition.free_symbols else 4
    if definition.start is not None or not 0 < degree(definition.polynomial, definition.variable) <= most:
        raise UnsupportedError(f"{definition.member(1)} is a root with no short explicit form")
    index, roots = sp.Dummy("i", integer=True), explicit_roots(definition)
    cases = [(root, sp.Eq(index, k) if k < len(roots) else True) for k, root in enumerate(roots, 1)]
    return sp.Eq(definition.member(index), sp.Piecewise(*cases), evaluate=False)
