"""The names in a record: which there are, and how to change them so that none captures another."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import Definition, RootFamily, body, defined_name
from symruin.algebra.workspace import Step, equation
from symruin.compat import assumptions_of
from symruin.errors import ModelError
from symruin.formula.record import AnyRecord, Record, parts_of


def every_part(record: Record) -> list[sp.Basic]:
    """Return all the expressions of a record in which a name can occur."""
    shown = [step.equation for step in record.steps] + [record._label] * (record._label is not None)
    starts = [sp.S(d.start) for d in record.where if isinstance(d, RootFamily) and d.start is not None]
    return [*parts_of(record), *starts, *(sp.Tuple(*pair) for pair in record._floors), *shown]


def atoms_of(parts: Iterable[sp.Basic]) -> set[Any]:
    """Return the symbols, bound or free, and the undefined functions in some expressions."""
    whole = sp.Tuple(*parts)
    return whole.atoms(sp.Symbol) | {call.func for call in whole.atoms(AppliedUndef)}


def undefined(record: Record) -> set[Any]:
    """Return the parameters, and the functions that have no definition, such as the density of an abstract law."""
    functions = {atom for atom in atoms_of(parts_of(record)) if not isinstance(atom, sp.Symbol)}
    return record.free_symbols | (functions - set(map(defined_name, record.where)))


def called(old: Any, name: str) -> Any:
    """Return a symbol or a function like the given one, with another name."""
    return sp.Symbol(name, **assumptions_of(old)) if isinstance(old, sp.Symbol) else sp.Function(name)


def with_names(record: AnyRecord, new: Mapping[Any, Any]) -> AnyRecord:
    """Return the record with other symbols and functions in place of some, bound or free, all at once."""
    if not new:
        return record
    symbols = {old: name for old, name in new.items() if isinstance(old, sp.Symbol)}

    def rename(expr: Any) -> Any:
        if isinstance(expr, sp.Equality):
            return equation(rename(expr.lhs), rename(expr.rhs))
        if isinstance(expr, RootFamily):
            start = None if expr.start is None else rename(sp.S(expr.start))
            name, variable = new.get(expr.name, expr.name), rename(expr.variable)
            return replace(expr, name=name, polynomial=rename(expr.polynomial), variable=variable, start=start)
        return expr.xreplace(symbols).replace(
            lambda e: isinstance(e, AppliedUndef) and e.func in new, lambda e: new[e.func](*e.args)
        )

    return replace(
        record,
        expr=rename(record.expr),
        where=tuple(map(rename, record.where)),
        conditions=tuple(map(rename, record.conditions)),
        _analytic=tuple(map(rename, record._analytic)),
        _label=None if record._label is None else rename(record._label),
        steps=tuple(Step(text, rename(line)) for text, line in record.steps),
        _floors=tuple((rename(index), rename(floor)) for index, floor in record._floors),
    )


def unified(record: AnyRecord) -> AnyRecord:
    """Return the record with one symbol for each name of a parameter."""
    shared = shared_symbols(record.free_symbols)
    return with_names(record, {s: shared[name_of(s)] for s in record.free_symbols if s != shared[name_of(s)]})


def without_repeats(record: AnyRecord) -> AnyRecord:
    """Return the record without the equations that say the same as an earlier one."""
    known: dict[Any, Any] = {}
    for place in range(-len(record.where), 0):
        d = record.where[place]
        name = known.setdefault(shape_of(d), defined_name(d))
        # Two symbols that are pinned to one number may still reach it at different speeds.
        if name != defined_name(d) and not body(d).is_number:
            rest = tuple(other for other in record.where if other is not d)
            record = with_names(replace(record, where=rest), {defined_name(d): name})
    return record


def shared_symbols(symbols: set[sp.Symbol]) -> dict[str, sp.Symbol]:
    """Return one symbol for each name, with all that is assumed of any symbol of that name."""
    shared: dict[str, sp.Symbol] = {}
    for symbol in sorted(symbols, key=sp.default_sort_key):
        known = shared.setdefault(name_of(symbol), symbol)
        old, new = assumptions_of(known), assumptions_of(symbol)
        if all(getattr(known, f"is_{fact}") is holds for fact, holds in new.items()):
            continue
        if all(getattr(symbol, f"is_{fact}") is holds for fact, holds in old.items()):
            shared[name_of(symbol)] = symbol
            continue
        clash = ModelError(f"the two sides assume opposite things of {symbol.name}: rename one of them")
        if any(old.get(fact, holds) is not holds for fact, holds in new.items()):
            raise clash
        try:
            shared[name_of(symbol)] = sp.Symbol(known.name, **(old | new))
        except ValueError:
            raise clash from None
    return shared


def shape_of(d: Definition) -> Any:
    """Return what a definition says, whatever its own name and its indices are called."""
    name = defined_name(d)
    if isinstance(d, RootFamily):
        left, free = sp.Tuple(d.variable, *([] if d.start is None else [d.start])), d.free_symbols
        kind: Any = (d.side, d.count)
    else:
        left, free, kind = sp.Tuple(*d.lhs.args), d.rhs.free_symbols - set(d.lhs.args), None
    places: dict[Any, int] = {name: 0}

    def shape(part: sp.Basic) -> Any:
        if part.is_Symbol and part not in free:
            return places.setdefault(part, len(places)), frozenset(assumptions_of(part).items())
        return (0 if part.func == name else part.func, *map(shape, part.args)) if part.args else part

    own = frozenset(assumptions_of(name).items()) if isinstance(name, sp.Symbol) else None
    return kind, own, shape(left), shape(body(d))
