"""Give values to a formula's parameters, and check them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import RootFamily, body
from symruin.algebra.workspace import Step, equation
from symruin.errors import ModelError
from symruin.formula.conditions import open_conditions
from symruin.formula.hazards import costly_symbols, is_hazardous, vanishing_symbols
from symruin.formula.naming import atoms_of, called, every_part, undefined, with_names
from symruin.formula.record import AnyRecord, folded, page_of, parts_of
from symruin.parsing.exact import exact
from symruin.parsing.text import shorten
from symruin.symbols import LOOPS, canonical_name


def by_name(mapping: Mapping[Any, Any] | None) -> dict[str, Any]:
    """Return a mapping whose keys are symbols or their names, keyed by name."""
    if not isinstance(mapping, Mapping | None):
        raise ModelError(f"mapping must be a dict from symbols or their names to values, not {shorten(mapping)}")
    named: dict[str, Any] = {}
    for key, value in (mapping or {}).items():
        if not isinstance(key, str | sp.Symbol):
            raise ModelError(f"a key of the mapping must be a symbol or its name, not {shorten(key)}")
        name = canonical_name(key if isinstance(key, str) else key.name)
        if name in named and exact(named[name], name) != exact(value, name):
            raise ModelError(f"the mapping gives {name} two different values")
        named[name] = value
    return named


def matched(symbols: Iterable[sp.Symbol], mapping: Mapping[Any, Any] | None) -> dict[sp.Symbol, sp.Expr]:
    """Return the exact value of each symbol that the mapping names."""
    named = by_name(mapping)
    return {s: exact(named[name_of(s)], name_of(s)) for s in symbols if name_of(s) in named}


def substitute(record: AnyRecord, mapping: Mapping[Any, Any]) -> AnyRecord:
    """Return the record with values, or other expressions, in place of its parameters."""
    given, page = record, page_of(record)
    shown = record._label.free_symbols if record._label is not None else set()
    values = matched(record.free_symbols | shown, mapping)
    record = _without_clashes(record, values.values())
    conditions = open_conditions(record, values)
    analytic = tuple(value for symbol in record._analytic if (value := values.get(symbol, symbol)).is_Symbol)
    guards = tuple(guard.subs(mapping) for guard in record._guards)
    record = replace(record, conditions=())
    pinned = costly_symbols(record, values)
    if (whole := _safely(record, rest := _without(values, pinned))) is None:
        # At a removable singularity the symbol stays, pinned by a definition, and evaluation takes the limit.
        # Every symbol that has a part in the singularity is pinned: fixing one of them would choose a path.
        pinned |= vanishing_symbols(record, rest)
        pinned |= {s for s in rest if s not in pinned and _safely(record, _without(rest, {s})) is not None}
        if (whole := _safely(record, _without(values, pinned))) is None:
            whole, pinned = record, set(values)
    whole = replace(whole, where=(*(equation(s, values[s]) for s in sorted(pinned, key=name_of)), *whole.where))
    whole = replace(whole, conditions=tuple(conditions), _guards=guards, _analytic=analytic, _page=None)
    if page is not given and not whole.where:
        named = substitute(replace(page, conditions=(), steps=(), _guards=()), mapping)
        if len(named.where) == len(page.where) and not any(body(d).is_Rational for d in named.where):
            return folded(replace(whole, expr=named.expr, where=named.where))
    return whole


def _without(values: Mapping[sp.Symbol, sp.Expr], symbols: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    return {symbol: value for symbol, value in values.items() if symbol not in symbols}


def _safely(record: AnyRecord, values: Mapping[sp.Symbol, sp.Expr]) -> AnyRecord | None:
    """Return the record with the values put in, or None if that is singular or cannot be trusted."""
    if not values:
        return record
    # In t*Sum(t**(n - 1), ...), SymPy would let t = 0 wipe out the sum.
    powers = {power for part in parts_of(record) for power in part.atoms(sp.Pow)}
    if is_hazardous(record, values) or any(not p.exp.is_nonnegative and p.base.xreplace(values) == 0 for p in powers):
        return None
    after = _replaced(record, values)
    return None if any(part.has(sp.nan, sp.zoo) for part in parts_of(after)) else after


def _put(expr: sp.Basic, values: Mapping[Any, Any]) -> sp.Basic:
    if isinstance(expr, sp.Equality):
        return equation(_put(expr.lhs, values), _put(expr.rhs, values))
    if expr.has(sp.Derivative, *LOOPS) and any(
        set(part.variables) & set(values) for part in expr.atoms(sp.Derivative, *LOOPS)
    ):
        return expr.subs(values, simultaneous=True)  # slower, but it leaves bound variables alone
    return expr.xreplace(values)


def _replaced(record: AnyRecord, values: Mapping[sp.Symbol, sp.Expr]) -> AnyRecord:
    where = []
    for d in record.where:
        own = {d.variable} if isinstance(d, RootFamily) else set(d.lhs.args)
        outer = {symbol: value for symbol, value in values.items() if symbol not in own}
        where.append(d.xreplace(outer) if isinstance(d, RootFamily) else equation(d.lhs, _put(d.rhs, outer)))
    steps = [Step(text, _put(line, values)) for text, line in record.steps]
    return replace(
        record,
        expr=_put(record.expr, values),
        where=tuple(where),
        steps=tuple(
            old if new.equation.has(sp.nan, sp.zoo) else new for old, new in zip(record.steps, steps, strict=True)
        ),
        _label=None if record._label is None else record._label.xreplace(values),
        _floors=tuple((index, floor.xreplace(values)) for index, floor in record._floors),
    )


def _without_clashes(record: AnyRecord, incoming: Iterable[sp.Expr]) -> AnyRecord:
    """Rename the indices and defined names that an incoming expression would be mistaken for."""
    arriving = {name_of(symbol) for value in incoming for symbol in value.free_symbols}
    if not arriving:
        return record
    names = Names([*every_part(record), *map(sp.Symbol, arriving)])
    own = sorted(atoms_of(parts_of(record)) - undefined(record), key=str)
    return with_names(record, {old: called(old, names.fresh(old.name)) for old in own if name_of(old) in arriving})
