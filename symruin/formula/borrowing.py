"""Give the undefined names of one formula the meanings that another defines."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import RootFamily, defined_name
from symruin.algebra.workspace import equation
from symruin.formula.naming import atoms_of, called, every_part, undefined, unified, with_names, without_repeats
from symruin.formula.record import AnyRecord, Record, parts_of
from symruin.numeric.bridge import needed


def borrowed(record: AnyRecord, lender: Record, meanings: Mapping[Any, Any]) -> AnyRecord:
    """Return the record with the lender's names for some of its own, and all the definitions that they rest on.

    A symbol may mean a symbol or a call, and a function may mean a function, or a symbol whatever its arguments.

    >>> a, b, x = sp.symbols("a b x")
    >>> borrowed(Record(b + 1), Record(a, [sp.Eq(a, 2 * x)]), {b: a}).where
    (Eq(a, 2*x),)
    """
    lent = [name if isinstance(name, sp.Expr) else name(0) for name in meanings.values()]
    where = tuple(needed(lent, lender.where, lender._floors))
    tests = tuple(test for test in lender.conditions if set(needed([test], lender.where)) <= set(where))
    lender = replace(lender, expr=sp.Add(*lent), where=where, conditions=tests, steps=(), _label=None, _page=None)
    names = Names([*every_part(record), *every_part(lender)])

    def apart(atoms: set[Any], others: set[Any]) -> dict[Any, Any]:
        taken = set(map(name_of, others))
        return {a: called(a, names.fresh(a.name)) for a in sorted(atoms, key=str) if name_of(a) in taken}

    bound = atoms_of(parts_of(record)) - undefined(record)
    record = with_names(record, own := apart(bound, lender.free_symbols))
    bound = {own.get(atom, atom) for atom in bound}
    defined, kept = set(map(defined_name, where)), undefined(record) - set(meanings)
    new = apart(atoms_of(parts_of(lender)) - undefined(lender) - defined, kept) | apart(defined, kept | bound)
    lender = with_names(lender, new)
    meanings = {
        old: new.get(name.func, name.func)(*name.args) if isinstance(name, AppliedUndef) else new.get(name, name)
        for old, name in meanings.items()
    }
    record = respelled(record, meanings)
    floors = {**dict(lender._floors), **dict(record._floors)}
    record = replace(
        record,
        where=(*lender.where, *record.where),
        conditions=(*record.conditions, *lender.conditions),
        _guards=(*record._guards, *(guard for guard in lender._guards if guard not in record._guards)),
        _analytic=tuple(dict.fromkeys((*record._analytic, *lender._analytic))),
        _page=None,
    )
    indices = atoms_of(parts_of(record)) - record.free_symbols
    record = unified(replace(record, _floors=tuple(pair for pair in floors.items() if pair[0] in indices)))
    return without_repeats(record) if new else record


def respelled(record: AnyRecord, meanings: Mapping[Any, Any]) -> AnyRecord:
    """Return the record with expressions or functions in place of some symbols and functions, all at once."""

    def put(expr: Any) -> Any:
        if expr.is_Symbol:
            return meanings.get(expr, expr)
        parts = tuple(map(put, expr.args))
        if isinstance(expr, AppliedUndef) and expr.func in meanings:
            meaning = meanings[expr.func]
            return meaning if isinstance(meaning, sp.Expr) else meaning(*parts)
        return expr if parts == expr.args else expr.func(*parts)

    where = tuple(
        replace(d, polynomial=put(d.polynomial)) if isinstance(d, RootFamily) else equation(d.lhs, put(d.rhs))
        for d in record.where
    )
    return replace(record, expr=put(record.expr), where=where, conditions=tuple(map(put, record.conditions)))
