"""Arithmetic on formulas: put two records on one set of names, and join their parts."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import Definition, RootFamily, body, defined_name
from symruin.compat import assumptions_of
from symruin.errors import ModelError, UnsupportedError
from symruin.formula.record import AnyRecord, Record, folded, page_of, parts_of
from symruin.formula.substitution import renamed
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
    if isinstance(record.expr, sp.Equality) or isinstance(other.expr, sp.Equality):
        raise UnsupportedError("an equation has no arithmetic: take one side, as in Formula(f.expr.lhs, f.where)")
    if record.where or other.where:
        return _joined(operation, record, other, analytic)
    return folded(_joined(operation, page_of(record), page_of(other), analytic))


def _joined(operation: Callable[..., sp.Expr], first: AnyRecord, second: Record, analytic: set[str]) -> AnyRecord:
    for each in (first, second):
        analytic = analytic - (_names(filter(assumptions_of, each.free_symbols)) - _names(each._analytic))
    first = replace(first, steps=(), _label=None, _page=None)
    second = replace(second, steps=(), _label=None, _page=None)
    names = Names([*every_part(first), *every_part(second)])
    shared = _parameters(first.free_symbols | second.free_symbols)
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


def every_part(record: Record) -> list[sp.Basic]:
    """Return all the expressions of a record in which a name can occur."""
    shown = [step.equation for step in record.steps] + [record._label] * (record._label is not None)
    starts = [sp.S(d.start) for d in record.where if isinstance(d, RootFamily) and d.start is not None]
    return [*parts_of(record), *starts, *(sp.Tuple(*pair) for pair in record._floors), *shown]


def atoms_of(parts: Iterable[sp.Basic]) -> set[Any]:
    """Return the symbols, bound or free, and the undefined functions in some expressions."""
    whole = sp.Tuple(*parts)
    return whole.atoms(sp.Symbol) | {call.func for call in whole.atoms(AppliedUndef)}


def called(old: Any, name: str) -> Any:
    """Return a symbol or a function like the given one, with another name."""
    return sp.Symbol(name, **assumptions_of(old)) if isinstance(old, sp.Symbol) else sp.Function(name)


def with_names(record: AnyRecord, new: dict[Any, Any]) -> AnyRecord:
    """Return the record with other symbols and functions in place of some."""
    symbols = {old: name for old, name in new.items() if isinstance(old, sp.Symbol)}
    return renamed(record, symbols, {old: new[old] for old in new if old not in symbols}) if new else record


def unified(record: AnyRecord) -> AnyRecord:
    """Return the record with one symbol for each name of a parameter."""
    shared = _parameters(record.free_symbols)
    return with_names(record, {s: shared[name_of(s)] for s in record.free_symbols if s != shared[name_of(s)]})


def without_repeats(record: AnyRecord) -> AnyRecord:
    """Return the record without the equations that say the same as an earlier one."""
    known: dict[Any, Any] = {}
    for place in range(-len(record.where), 0):
        d = record.where[place]
        name = known.setdefault(_shape(d), defined_name(d))
        # Two symbols that are pinned to one number may still reach it at different speeds.
        if name != defined_name(d) and not body(d).is_number:
            rest = tuple(other for other in record.where if other is not d)
            record = with_names(replace(record, where=rest), {defined_name(d): name})
    return record


def _names(atoms: Iterable[Any]) -> set[str]:
    return set(map(name_of, atoms))


def _parameters(symbols: set[sp.Symbol]) -> dict[str, sp.Symbol]:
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


def _on(record: AnyRecord, parameters: dict[str, sp.Symbol], names: Names) -> AnyRecord:
    """Return the record in the given parameters, with new names for the indices and definitions that have theirs."""
    free = record.free_symbols
    own = atoms_of(parts_of(record)) - free - _undefined(record)
    new = {atom: called(atom, names.fresh(atom.name)) for atom in sorted(own, key=str) if name_of(atom) in parameters}
    return with_names(record, new | {s: parameters[name_of(s)] for s in free if s != parameters[name_of(s)]})


def _undefined(record: Record) -> set[Any]:
    """Return the functions that have no definition, such as the density of an abstract law."""
    functions = {atom for atom in atoms_of(parts_of(record)) if not isinstance(atom, sp.Symbol)}
    return functions - set(map(defined_name, record.where))


def _beside(first: Record, second: Record, names: Names) -> Record:
    """Return the second record with the first's names for equal definitions, and new names where they clash."""
    defined = set(map(defined_name, first.where))
    if clash := _names(defined) & _names(_undefined(second)):
        raise ModelError(f"{min(clash)} is defined on one side only: rename it there")
    known = {_shape(d): defined_name(d) for d in first.where}
    # Until it is known whether a definition is new, it has a name that no other has.
    waiting = {name: called(name, f"{name.name} {place}") for place, name in enumerate(map(defined_name, second.where))}
    second = with_names(second, waiting)
    for place in reversed(range(1, len(waiting) + 1)):
        d = second.where[-place]
        if (name := known.get(_shape(d))) is not None:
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


def _shape(d: Definition) -> Any:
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
