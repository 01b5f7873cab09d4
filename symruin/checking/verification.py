"""Is this formula right, and if not, where is the slip?"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.names import Names, name_of
from symruin.algebra.roots import defined_name
from symruin.checking.assumptions import assumptions
from symruin.checking.claims import TWO_SIDES, Claim, check_label, has_decimals, read_claim, words_in
from symruin.checking.coefficients import Rounded, as_rounded
from symruin.checking.comparison import STATUSES, Outcome, Status, compare, point_text
from symruin.checking.edits import Show, as_typed
from symruin.checking.hints import Hints, explain
from symruin.checking.meanings import Understood, adapted, context_of, likely_meanings, understood, unused_in_label
from symruin.checking.sides import FormulaSide, Side, renewed
from symruin.compat import assumptions_of
from symruin.errors import ModelError, SymruinError
from symruin.formula import Formula
from symruin.formula.naming import with_names
from symruin.formula.substitution import by_name
from symruin.models.settings import check_flag
from symruin.parsing.exact import about, whole
from symruin.parsing.formulas import Context, checked_syntax
from symruin.parsing.macros import Macros
from symruin.parsing.text import shorten, suggestion
from symruin.symbols import canonical_name
from symruin.value import Value

OWN_FIRST_SIDE = object()


class Counterexample(dict[sp.Symbol, sp.Rational]):
    """Exact values by symbol. Any symbol of the same name, or the name itself, finds its value."""

    def __missing__(self, key: Any) -> sp.Rational:
        for symbol, value in self.items():
            if name_of(symbol) == canonical_name(str(key)):
                return value
        raise KeyError(key)

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(key) or canonical_name(str(key)) in map(name_of, self)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The result of `verify`. It is true when `status` is "proved" or "agrees".

    "proved" is exact algebra: the two are equal wherever both are defined. "agrees" is evidence: they share `digits`
    digits at `points` generic points. A refutation has a `counterexample` and both values there. The search behind
    `hint` and `repair` runs when one of them is first read. `read_as` is the claim as it was understood, and
    `assumptions` says for which values it was checked.
    """

    status: Status
    digits: int
    points: int = 0
    counterexample: Counterexample | None = None
    claimed_value: Value | None = None
    reference_value: Value | None = None
    only_in_claimed: tuple[str, ...] = ()
    only_in_reference: tuple[str, ...] = ()
    remark: str = ""
    _explain: Callable[[], Hints] = field(default=Hints, compare=False)
    assumptions: tuple[str, ...] = field(default=(), compare=False)
    read_as: Formula | None = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")

    @cached_property
    def _hints(self) -> Hints:
        return self._explain()

    @property
    def hint(self) -> str | None:
        """What is known about a refutation, one finding to a line, or None."""
        return "\n".join(self._hints.lines) or None

    @property
    def repair(self) -> Formula | None:
        """The claim with the change that `hint` names, which has passed the same check, or None."""
        return self._hints.repair

    def __repr__(self) -> str:
        lines = {
            "proved": ["proved: equal by exact algebra"],
            "agrees": [f"agrees: to {self.digits} digits at {self.points} point{'s' * (self.points != 1)}"],
            "undecided": [f"undecided: {self.points} point{'s' * (self.points != 1)} compared"],
            "refuted": [
                f"refuted at {point_text(self.counterexample)}" if self.counterexample else "refuted",
                f"claimed:   {self.claimed_value}",
                f"reference: {self.reference_value}",
            ],
        }[self.status]
        lines += [f"assuming {', '.join(self.assumptions)}"] if self.assumptions else []
        lines += [self.remark] if self.remark else []
        for names, side in ((self.only_in_claimed, "claim"), (self.only_in_reference, "reference")):
            lines += [f"only in the {side}: {', '.join(names)}"] if names else []
        return "\n  ".join([*lines, *(f"hint: {line}" for line in self._hints.lines)])


@dataclass(frozen=True)
class Terms:
    """How a claim is read and compared. `values` are put into the claim, and `show` writes the parts in a hint."""

    ranges: Mapping[Any, Any] | None = None
    digits: Any = 30
    where: Any = None
    syntax: str = "auto"
    rounded: bool = False
    macros: Macros = field(default_factory=dict)
    values: Mapping[str, sp.Expr] = field(default_factory=dict)
    show: Show = as_typed

    def read(self, claimed: Any, context: Context, decimals: bool = False) -> Claim:
        """Return a claim with the further definitions."""
        return read_claim(claimed, self.where, self.syntax, replace(context, macros=self.macros), decimals)


def verify(
    claimed: Any,
    reference: Any,
    *,
    ranges: Mapping[Any, Any] | None = None,
    digits: int = 30,
    where: Any = None,
    syntax: str = "auto",
    rounded: bool = False,
) -> Verdict:
    """Compare two formulas, SymPy expressions or texts, whose symbols are matched by name.

    The claim may use the names that the reference defines, those in `where`, such as `["a = lambda/c"]`, and against
    a model's formula `rho`, `R`, `R_i`, `r_j` and `theta`. A left side such as `psi(u) =` is a label. With `rounded`,
    each decimal in the claim stands for a true coefficient that was rounded to the digits printed.

    `ranges` gives a symbol an interval (low, high), or a set or `range` of values. Without one, a symbol takes
    every real value that its assumptions and the formulas' conditions allow.

    >>> verify("1/(1 - x) - 1", "x/(1 - x)")
    proved: equal by exact algebra
      assuming x >= 0
    >>> print(verify("exp(-t*(lam + alpha))", "exp(-t*(lam + c*alpha))").hint)
    a factor c is missing: write alpha*c + lam for alpha + lam
    agrees when c = 1
    agrees when t = 0
    """
    return weakest(verdicts(claimed, reference, Terms(ranges, digits, where, syntax, rounded)))


def weakest(found: Sequence[Verdict]) -> Verdict:
    """Return the verdict on a chain: that of its first side with the worst status."""
    place = min(range(len(found)), key=lambda k: STATUSES.index(found[k].status))
    verdict = found[place]
    if verdict or len(found) == 1:
        return verdict
    return replace(verdict, remark="; ".join(filter(None, [f"in side {place + 1} of {len(found)}", verdict.remark])))


def verdicts(claimed: Any, reference: Any, terms: Terms) -> list[Verdict]:
    """Return a verdict on each side of a claim. With `OWN_FIRST_SIDE` for the reference, the rest must equal that."""
    if not isinstance(terms.ranges, Mapping | None):
        raise ModelError(f"ranges must be a dict such as {{'x': (0, 1)}}, not {shorten(terms.ranges)}")
    checked_syntax(terms.syntax)
    terms = replace(terms, digits=whole(terms.digits, "digits", 1, limits.MAX_DIGITS - 20))
    check_flag(terms.rounded, "rounded")
    are_text = (isinstance(claimed, str), isinstance(reference, str))
    second: Side
    if skipped := int(reference is OWN_FIRST_SIDE):
        claim = terms.read(claimed, context := Context())
        if len(claim.sides) < 2:
            raise ModelError("an identity needs two sides that have values, as in a + a = 2a")
        second, taken = FormulaSide(claim.sides[0]), list[str]()
    else:
        second = as_side(reference, "reference", terms.syntax)
        claim = terms.read(claimed, context := context_of(second, are_text[0] or bool(terms.where)))
        check_label(claim, second.names)
        second, taken = adapted(second, claim)
    loose = terms.read(claimed, context, decimals=True) if has_decimals([claimed, terms.where]) else None
    terms = replace(terms, rounded=terms.rounded or claim.approximate)
    words = words_in(claimed) | words_in(reference)
    words -= {name_of(defined_name(d)) for d in claim.definitions}
    checks = [_Check(side, second, terms, are_text) for side in claim.sides]
    used = {name_of(defined_name(d)) for side in claim.sides for d in side.where}
    unused = [name for d in claim.own_definitions if (name := name_of(defined_name(d))) not in used]
    notes = [f"the equation for {name} is not used, and so not checked" for name in unused]
    notes += unused_in_label(second, claim)
    notes += [f"the whole left side {claim.left} is taken for a label"] * (claim.left is not None)
    known = dict.fromkeys(name for check in checks for name in check.symbols)
    for key in checks[0].ranges:
        if canonical_name(getattr(key, "name", key)) not in known:
            raise ModelError(f"ranges names {shorten(key)}, which neither formula has: {suggestion(key, known)}")
    return [
        check.verdict(Rounded(loose.sides[k], loose.decimals) if loose else None, notes, taken, words)
        for k, check in enumerate(checks)
        if k >= skipped
    ]


class _Check:
    """One side of a claim, against the reference."""

    def __init__(self, formula: Formula, reference: Side, terms: Terms, are_text: Sequence[bool]) -> None:
        self.written, self.reference, self.terms = formula, reference, terms
        self.meant = self._understood(formula)
        first = FormulaSide(self.meant.formula)
        self.apart = apart = _new_names((first, reference), are_text)
        self.sides = _with_names(first, apart), _with_names(renewed(reference), apart)
        self.ranges = {apart.get(key, key): ends for key, ends in (terms.ranges or {}).items()}
        every = (s for side in reversed(self.sides) for s in sorted(side.symbols, key=sp.default_sort_key))
        self.symbols = {name_of(s): s for s in every} | {name_of(new): old for old, new in apart.items()}

    def _understood(self, formula: Formula) -> Understood:
        names = set(map(name_of, formula.free_symbols)) - self.reference.names
        with about("claimed"):
            values = {name: value for name, value in self.terms.values.items() if name in names}
            formula = formula.subs(values) if values else formula
            return understood(formula, self.reference, by_name(dict.fromkeys(self.terms.ranges or (), 0)))

    def _rounded(self, loose: Rounded | None) -> Rounded | None:
        """Return the side that has a symbol for each decimal, with the same meanings as the exact one."""
        if loose is None or loose.formula.free_symbols.isdisjoint(loose.printed):
            return None
        printed = {s: x for s, x in loose.printed.items() if s in loose.formula.free_symbols}
        return Rounded(with_names(self._understood(loose.formula).formula, self.apart), printed)

    def verdict(
        self, loose: Rounded | None, notes: Sequence[str], taken: Sequence[str], words: Collection[str]
    ) -> Verdict:
        """Return the verdict. `notes` go into its remark, and `taken` among its assumptions."""
        (first, second), terms, loose = self.sides, self.terms, self._rounded(loose)
        notes, taken = list(notes), [*taken, *self.meant.notes]
        notes += [f"{new} is a different symbol that is also named {old.name}" for old, new in self.apart.items()]
        outcome = compare(first, second, self.ranges, terms.digits)
        hints: Callable[[], Hints] = Hints
        if outcome.point is not None and loose is not None and terms.rounded:
            outcome, lines = as_rounded(loose, renewed(second), self.ranges, terms.digits, outcome)
            taken, hints = [*taken, "each decimal is rounded"], partial(Hints, lines)
        elif outcome.point is not None:
            search = partial(explain, first, second, self.ranges, terms.digits, outcome.point, self.meant.lent)
            others = (loose, self.written, second, self.ranges, terms.digits, outcome)
            hints = partial(_explained, partial(search, terms.show), *others)
        # A constant has no names to get wrong.
        constant = any(isinstance(side, FormulaSide) and not side.symbols for side in self.sides)
        point, values = outcome.point, outcome.values or (None, None)
        return Verdict(
            outcome.status,
            terms.digits,
            outcome.points,
            None if point is None else Counterexample({self.symbols[name]: value for name, value in point.items()}),
            claimed_value=values[0],
            reference_value=values[1],
            only_in_claimed=() if constant and outcome else tuple(sorted(first.names - second.names)),
            only_in_reference=() if constant and outcome else tuple(sorted(second.names - first.names)),
            remark="; ".join(filter(None, [outcome.remark, *notes])),
            _explain=hints,
            assumptions=(*assumptions(self.sides, self.ranges, set(words) - set(terms.values)), *taken),
            read_as=self.meant.formula,
        )


def _explained(
    search: Callable[[], Hints],
    loose: Rounded | None,
    written: Formula,
    reference: Side,
    ranges: Mapping[Any, Any],
    digits: int,
    outcome: Outcome,
) -> Hints:
    """Return another way to read a refuted claim in which it holds, or else the result of the search for a repair."""
    with suppress(SymruinError):
        if values := likely_meanings(written, reference):
            meant = understood(written.subs(values), reference).formula
            if compare(FormulaSide(meant), renewed(reference), ranges, digits):
                pairs = " and ".join(f"{name_of(name)} = {value}" for name, value in values.items())
                return Hints((f"agrees if you define {pairs}: give where=, or --where",))
    lines: tuple[str, ...] = ()
    if loose is not None:
        outcome, lines = as_rounded(loose, renewed(reference), ranges, digits, outcome)
        if outcome:
            return Hints(("agrees as rounded to the digits printed: give rounded=True, or --rounded",))
    hints = search()
    return hints if hints.repair else Hints((*lines, *hints.lines))


def as_side(thing: Any, name: str, syntax: str = "auto") -> Side:
    """Return a Formula, an expression, a number or text as a side. Text is read in `syntax` if it must be."""
    if isinstance(thing, Side):
        return thing
    try:
        claim = read_claim(thing, name=name)
    except ModelError:
        if syntax == "auto":
            raise
        claim = read_claim(thing, syntax=syntax, name=name)
    if len(claim.sides) > 1:
        raise ModelError(f"{name}: {TWO_SIDES}")
    return FormulaSide(claim.sides[0])


def _new_names(sides: Sequence[Side], are_text: Sequence[bool]) -> dict[sp.Symbol, sp.Symbol]:
    """Rename each Dummy that shares its name, since it is no other symbol. A bare name in text may stand for one."""
    built = {
        s for side, is_text in zip(sides, are_text, strict=True) for s in side.symbols if s.is_Dummy or not is_text
    }
    names = Names([*(s for side in sides for s in side.symbols), *(part for side in sides for part in side.parts)])
    seen = {name_of(s) for s in built if not s.is_Dummy}
    found = {}
    for dummy in sorted((s for s in built if s.is_Dummy), key=sp.default_sort_key):
        if name_of(dummy) in seen:
            found[dummy] = names.symbol(name_of(dummy), **assumptions_of(dummy))
        seen.add(name_of(dummy))
    return found


def _with_names(side: Side, names: Mapping[sp.Symbol, sp.Symbol]) -> Side:
    """Return a side with these symbols replaced, each by its identity."""
    if not isinstance(side, FormulaSide) or side.symbols.isdisjoint(names):
        return side
    return FormulaSide(with_names(side.formula, names))
