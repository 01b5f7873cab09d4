"""Give a claim the names of its reference, and the usual ones of the reference's model."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.factoring import factored
from symruin.algebra.names import name_of
from symruin.algebra.roots import RootFamily, defined_name
from symruin.checking.claims import Claim, arguments_in_label, knowing
from symruin.checking.sides import FormulaSide, Side
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.formula.borrowing import borrowed, respelled
from symruin.formula.naming import atoms_of, undefined
from symruin.formula.page import shown
from symruin.formula.record import page_of, parts_of
from symruin.numeric.bridge import needed
from symruin.parsing.exact import about
from symruin.parsing.formulas import Context
from symruin.theory.usual import INDEXED, PLAIN, usual

_MEMBER = re.compile(r"(?P<stem>.+?)(?:_?(?P<number>\d+)|_(?P<index>\w+))")


@dataclass(frozen=True)
class Understood:
    """A side of a claim with all its definitions. `lent` has the names of those that are not its author's."""

    formula: Formula
    lent: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()


def usual_context(parameters: Iterable[str]) -> Context:
    """Return what a reader should know of a model with these parameters."""
    own = set(parameters)
    return Context(sorted(own | set(PLAIN)), families=[name for name in INDEXED if not _is_taken(name, own)])


def context_of(reference: Side, is_text: bool) -> Context:
    """Return what a reader should know of a reference."""
    if not is_text:
        return Context()
    context = Context(sorted(reference.names)) if reference.origin is None else usual_context(reference.names)
    if not isinstance(reference, FormulaSide):
        return context
    calls = (call for part in parts_of(reference.formula) for call in part.atoms(AppliedUndef))
    free = undefined(reference.formula)
    functions = {call.name: len(call.args) for call in calls if call.func in free}
    return knowing(replace(context, functions=functions), shown(reference.formula).where)


def adapted(reference: Side, claim: Claim) -> tuple[Side, list[str]]:
    """Return the reference at the values that a claim's label and definitions give, and those as text."""
    values = {}
    if (origin := reference.origin) is not None:
        names = [name_of(a) if a.is_Symbol and name_of(a) in reference.names else None for a in origin.arguments]
        values = arguments_in_label(claim, names, {*reference.names, *PLAIN})
    for name in map(defined_name, claim.definitions):
        if isinstance(name, sp.Symbol) and name_of(name) in reference.names:
            with about(f"the definition of {name_of(name)}"):
                values[name_of(name)] = Formula(name, tuple(needed([name], claim.definitions))).explicit()
    values = {name: value for name, value in values.items() if value.is_finite is not False}
    if values:
        reference = reference.subs(values)
    if isinstance(reference, FormulaSide):
        functions = {f: f for f in undefined(reference.formula) & set(map(defined_name, claim.definitions))}
        if functions:
            reference = FormulaSide(borrowed(reference.formula, Formula(0, claim.definitions), functions))
    return reference, [f"{name} = {value}" for name, value in values.items()]


def unused_in_label(reference: Side, claim: Claim) -> list[str]:
    """Return a remark on each value in a label, such as the 0 of psi(0), that is no argument of the reference."""
    if reference.origin is None or not isinstance(claim.label, AppliedUndef):
        return []
    used = {str(value) for value in (*reference.origin.arguments, sp.oo)}
    others = [value for value in claim.label.args if not value.is_Symbol and str(value) not in used]
    return [f"the argument {value} of {claim.label} is not used" for value in others]


def understood(formula: Formula, reference: Side, free: Collection[str] = ()) -> Understood:
    """Return a formula with a meaning for each name that the reference has one for, apart from those in `free`."""
    taken = {*reference.names, *free}
    if isinstance(reference, FormulaSide):
        taken |= set(map(name_of, undefined(reference.formula)))
    if not _unexplained(formula, taken):
        return Understood(formula)
    own = set(map(name_of, map(defined_name, formula.where)))
    if isinstance(reference, FormulaSide):
        # The names of a page are tried last, since they change the definitions that the expression itself rests on.
        page, wanted = page_of(reference.formula), _unexplained(formula, taken)
        is_enough = wanted <= set(map(name_of, map(defined_name, page.where)))
        formula = _from_reference(formula, page if is_enough else shown(page), taken)
    notes = []
    if (origin := reference.origin) is not None:
        taken |= set(map(name_of, origin.process.free_symbols))
        formula = _indexed(formula, [name for name in INDEXED if not _is_taken(name, taken)], taken)
        for name in sorted(_unexplained(formula, taken) & {*PLAIN, *INDEXED}):
            atoms = [atom for atom in undefined(formula) if name_of(atom) == name]
            if atoms := [atom for atom in atoms if name in (PLAIN if isinstance(atom, sp.Symbol) else INDEXED)]:
                found = usual(origin, name)
                _check_members(formula, name, found.size)
                first = found.formula.expr
                meanings = {atom: first if isinstance(atom, sp.Symbol) else found.name for atom in atoms}
                formula = borrowed(formula, found.formula, meanings)
                bare = any(isinstance(atom, sp.Symbol) for atom in atoms) and found.size > 1
                notes += [found.words, *[f"{name} is {name}_1"] * bare]
    return Understood(formula, frozenset(map(name_of, map(defined_name, formula.where))) - own, tuple(notes))


def likely_meanings(formula: Formula, reference: Side) -> dict[sp.Symbol, sp.Expr]:
    """Return what some other names often mean: Euler's e, a product Ru, and a model's c, lam and ratio rho."""
    values: dict[str, Any] = {"e": sp.E}
    taken, letters = reference.names, {name_of(s): s for s in (*reference.symbols, *formula.free_symbols)}
    if (origin := reference.origin) is not None:
        process = origin.process
        ratio = factored(1 / (1 + process.loading)) if origin.delta == 0 else None
        values |= {"c": process.premium, "lam": process.intensity, "rho": ratio}
        taken, letters = taken | set(map(name_of, process.free_symbols)), {"R": sp.Symbol("R")} | letters
    names = sorted((s for s in formula.free_symbols if name_of(s) not in taken), key=name_of)
    runs = [name for name in map(name_of, names) if len(name) > 1 and set(name) <= letters.keys()]
    values = {name: sp.Mul(*map(letters.get, name)) for name in runs} | values
    return {s: value for s in names if (value := values.get(name_of(s))) is not None}


def _is_taken(stem: str, names: Collection[str]) -> bool:
    """Say whether a parameter has the name of a member of a family, as in a mixture with the rates r_1 and r_2."""
    return any((match := _MEMBER.fullmatch(name)) and match["stem"] == stem for name in names)


def _unexplained(formula: Formula, taken: Collection[str]) -> set[str]:
    """Return the names in a formula that have no definition, and are not taken as parameters."""
    return set(map(name_of, undefined(formula))) - set(taken)


def _from_reference(formula: Formula, page: Formula, taken: Collection[str]) -> Formula:
    names = {(name_of(name), isinstance(name, sp.Symbol)): name for name in map(defined_name, page.where)}
    formula = _indexed(formula, [name for name, is_symbol in names if not is_symbol], {*taken, *dict(list(names))})
    keys = {atom: (name_of(atom), isinstance(atom, sp.Symbol)) for atom in undefined(formula)}
    meanings = {atom: names[key] for atom, key in keys.items() if key in names and key[0] not in taken}
    for d in page.where:
        if isinstance(d, RootFamily) and d.name in meanings.values():
            _check_members(formula, d.name.name, d.count)
    return borrowed(formula, page, meanings) if meanings else formula


def _indexed(formula: Formula, stems: Collection[str], taken: Collection[str]) -> Formula:
    """Return a formula in which symbols such as R_1, R1 and R_i are members of their families."""
    bound = {name_of(s): s for s in atoms_of(parts_of(formula)) - undefined(formula) if isinstance(s, sp.Symbol)}
    members: dict[Any, Any] = {}
    for symbol in formula.free_symbols:
        match = _MEMBER.fullmatch(name_of(symbol))
        if match and match["stem"] in stems and name_of(symbol) not in taken:
            index = sp.Integer(match["number"]) if match["number"] else bound.get(match["index"])
            members |= {} if index is None else {symbol: sp.Function(match["stem"])(index)}
    return respelled(formula, members) if members else formula


def _check_members(formula: Formula, name: str, count: int) -> None:
    for part in parts_of(formula):
        ends = {limit[0]: limit[1:] for loop in part.atoms(sp.Sum, sp.Product) for limit in loop.limits}
        for call in (call for call in part.atoms(AppliedUndef) if call.name == name):
            if len(call.args) != 1:
                raise ModelError(f"{name} is a family of roots, and takes one index")
            for index in ends.get(call.args[0], call.args):
                if index.is_number and index not in range(1, count + 1):
                    members = f"only {name}_1" if count == 1 else f"{name}_1 to {name}_{count}"
                    raise ModelError(f"there is no {name}_{index}: the model has {members}")
