"""Arithmetic on formulas: put two records on one set of names, and join their parts."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import defined_name
from symruin.compat import assumptions_of
from symruin.errors import ModelError
from symruin.formula.naming import atoms_of, called, every_part, shape_of, shared_symbols, undefined, with_names
from symruin.formula.record import AnyRecord, Record, folded, page_of, parts_of, refuse_equation
from symruin.parsing.arithmetic import check_powers
from symruin.parsing.exact import exact


def combined(operation: Callable[[sp.Expr, sp.Expr], sp.Expr], record: AnyRecord, other: Any) -> AnyRecord:
    """Return the result of an operation on a record and on another, a number or a SymPy expression."""
    if not isinstance(other, Record):
        value = exact(other, "the operand")
        # An expression means what it says at any value, so it does not keep a symbol from being complex.
        other = Record(value, _analytic=tuple(value.free_symbols))
        analytic = _names(record._analytic)
    else:
        analytic = _names([*record._analytic, *other._analytic])
    for each in (record, other):
        refuse_equation(each, "arithmetic")
    if record.where or other.where:
        return _joined(operation, record, other, analytic)
    return folded(_joined(operation, page_of(record), page_of(other), analytic))


def _joined(operation: Callable[..., sp.Expr], first: AnyRecord, second: Record, analytic: set[str]) -> AnyRecord:
    for each in (first, second):
        analytic = analytic - (_names(filter(assumptions_of, each.free_symbols)) - _names(each._analytic))
    first = replace(first, steps=(), _label=None, _page=None)
    second = replace(second, steps=(), _label=None, _page=None)
    names = Names([*every_part(first), *every_part(second)])
    shared = shared_symbols(first.free_symbols | second.free_symbols)
    first = _on(first, shared, names)
    second = _beside(first, _on(second, shared, names), names)
    expr = operation(first.expr, second.expr)
    if expr.has(sp.nan, sp.zoo):
        raise ModelError("the result is not a number: it divides by zero")
    return replace(
        first,
        expr=expr,
        where=(*first.where, *second.where),
        conditions=(*first.conditions, *second.conditions),
        method="formula",
        _floors=tuple(dict.fromkeys((*first._floors, *second._floors))),
        _analytic=tuple(symbol for name, symbol in sorted(shared.items()) if name in analytic),
        _guards=(*first._guards, *(guard for guard in second._guards if guard not in first._guards)),
    )


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return a power, unless it is a number too long to compute."""
    check_powers(sp.Pow(base, exponent, evaluate=False))
    return base**exponent


def _names(atoms: Iterable[Any]) -> set[str]:
    return set(map(name_of, atoms))


def _on(record: AnyRecord, parameters: dict[str, sp.Symbol], names: Names) -> AnyRecord:
    """Return the record in the given parameters, with new names for the indices and definitions that have theirs."""
    free = record.free_symbols
    own = atoms_of(parts_of(record)) - undefined(record)
    new = {atom: called(atom, names.fresh(atom.name)) for atom in sorted(own, key=str) if name_of(atom) in parameters}
    return with_names(record, new | {s: parameters[name_of(s)] for s in free if s != parameters[name_of(s)]})


def _beside(first: Record, second: Record, names: Names) -> Record:
    """Return the second record with the first's names for equal definitions, and new names where they clash."""
    defined = set(map(defined_name, first.where))
    if clash := _names(defined) & _names(undefined(second) - second.free_symbols):
        raise ModelError(f"{min(clash)} is defined on one side only: rename it there")
    known = {shape_of(d): defined_name(d) for d in first.where}
    # Until it is known whether a definition is new, it has a name that no other has.
    waiting = {name: called(name, f"{name.name} {place}") for place, name in enumerate(map(defined_name, second.where))}
    second = with_names(second, waiting)
    for place in reversed(range(1, len(waiting) + 1)):
        d = second.where[-place]
        if (name := known.get(shape_of(d))) is not None:
            rest = tuple(other for other in second.where if other is not d)
            second = with_names(replace(second, where=rest), {defined_name(d): name})
    taken, left = _names(atoms_of(every_part(first))), set(map(defined_name, second.where))
    bound = atoms_of(parts_of(second)) - second.free_symbols
    new = {
        name: called(old, names.fresh(old.name)) if name_of(old) in taken else old
        for old, name in waiting.items()
        if name in left
    }
    indices = {s for s in bound - left - defined if isinstance(s, sp.Symbol)}
    second = with_names(replace(second, _floors=tuple(pair for pair in second._floors if pair[0] in indices)), new)
    # A floor belongs to an index, so two series share an index only if they share its floor.
    mine, theirs, used = dict(first._floors), dict(second._floors), atoms_of(every_part(first))
    clashes = [s for s in indices if name_of(s) in _names(defined) or (s in used and mine.get(s) != theirs.get(s))]
    while more := [s for s in theirs if s in used and s not in clashes and theirs[s].has(*clashes)]:
        clashes += more
    return with_names(second, {s: called(s, names.fresh(s.name)) for s in sorted(clashes, key=str)})
