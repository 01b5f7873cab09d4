"""Give the definitions and symbols of a formula other names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import UndefinedFunction

from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import defined_name
from symruin.errors import ModelError
from symruin.formula.naming import atoms_of, called, every_part, with_names
from symruin.formula.page import shown
from symruin.formula.record import AnyRecord, folded, page_of
from symruin.parsing.text import shorten
from symruin.symbols import canonical_name


def rename(record: AnyRecord, mapping: Mapping[Any, Any]) -> AnyRecord:
    """Return the record with all the names changed at once. A symbol keeps its assumptions."""
    if not isinstance(mapping, Mapping):
        raise ModelError(f"mapping must be a dict from names to new names, not {shorten(mapping)}")
    new = {_name(old): _name(name) for old, name in mapping.items()}
    if len(new) < len(mapping):
        raise ModelError("the mapping gives one name twice")
    printed = shown(record)
    if set(new) & (_defined(printed) - _defined(page_of(record))):
        # A name that the printers chose must be stored before it can be changed.
        record = printed if record.where else folded(printed)
    page = page_of(record)
    atoms = atoms_of([*every_part(record), *every_part(page)])
    visible = set(map(name_of, atoms_of([record.expr, *every_part(replace(page, steps=()))])))
    if missing := sorted(set(new) - set(map(name_of, atoms))):
        raise ModelError(f"the formula has no {missing[0]}: its names are {', '.join(sorted(visible))}")
    if odd := [name for name in new.values() if not name.isidentifier()]:
        raise ModelError(f"a new name must be a word such as r or R_1, not {shorten(odd[0])}")
    # The printers know dR and d2R as derivatives of R by their names.
    defined = _defined(page)
    for name in sorted(defined - set(new)):
        if (match := re.fullmatch(r"(d\d*)(.+)", name)) and match[2] in defined & set(new):
            new[name] = match[1] + new[match[2]]
    after = [new.get(name, name) for name in sorted(visible | set(new))]
    if twice := [name for name in after if after.count(name) > 1]:
        raise ModelError(f"{twice[0]} would name two things in the formula: choose another name, or rename both")
    # A name that only the steps use gives way.
    names = Names([*every_part(record), *every_part(page), *map(sp.Symbol, after)])
    new |= {name: names.fresh(name) for name in sorted(set(map(name_of, atoms)) - set(new) - visible) if name in after}
    final = {atom: called(atom, new[name_of(atom)]) for atom in atoms if name_of(atom) in new}
    parameters = {name_of(s): final[s] for s in record.free_symbols if s in final}
    return replace(
        with_names(record, final),
        _page=None if page is record or record._page is None else with_names(record._page, final),
        _guards=tuple(guard.subs(parameters) for guard in record._guards),
    )


def _defined(record: AnyRecord) -> set[str]:
    return {name_of(defined_name(d)) for d in record.where}


def _name(name: Any) -> str:
    if not isinstance(name, str | sp.Symbol | UndefinedFunction):
        raise ModelError(f"a name must be text, a symbol or an undefined function, not {shorten(name)}")
    return canonical_name(name if isinstance(name, str) else name.name)
