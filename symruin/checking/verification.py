"""Is this formula right, and if not, where is the slip?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.names import Names, name_of
from symruin.checking.comparison import Status, compare, point_text
from symruin.checking.hints import Hints, explain
from symruin.checking.sides import FormulaSide, Side, as_side
from symruin.compat import assumptions_of
from symruin.errors import ModelError
from symruin.formula import Formula
from symruin.formula.substitution import renamed
from symruin.parsing.exact import whole
from symruin.parsing.text import shorten, suggestion
from symruin.symbols import canonical_name
from symruin.value import Value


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
    `hint` and `repair` runs when one of them is first read.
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
        lines += [self.remark] if self.remark else []
        for names, side in ((self.only_in_claimed, "claim"), (self.only_in_reference, "reference")):
            lines += [f"only in the {side}: {', '.join(names)}"] if names else []
        return "\n  ".join([*lines, *(f"hint: {line}" for line in self._hints.lines)])


def verify(claimed: Any, reference: Any, *, ranges: Mapping[Any, Any] | None = None, digits: int = 30) -> Verdict:
    """Compare two formulas, SymPy expressions or texts, whose symbols are matched by name.

    `ranges` gives a symbol an interval (low, high), or a set or `range` of values. Without one, a symbol takes
    every real value that its assumptions and the formulas' conditions allow.

    >>> verify("1/(1 - x) - 1", "x/(1 - x)")
    proved: equal by exact algebra
    >>> print(verify("exp(-t*(lam + alpha))", "exp(-t*(lam + c*alpha))").hint)
    a factor c is missing: write alpha*c + lam for alpha + lam
    agrees when c = 1
    agrees when t = 0
    """
    digits = whole(digits, "digits", 1, limits.MAX_DIGITS - 20)
    first, second = as_side(claimed, "claimed"), as_side(reference, "reference")
    if not isinstance(ranges, Mapping | None):
        raise ModelError(f"ranges must be a dict such as {{'x': (0, 1)}}, not {shorten(ranges)}")
    apart = _new_names((first, second), (isinstance(claimed, str), isinstance(reference, str)))
    first, second = _with_names(first, apart), _with_names(second, apart)
    ranges = {apart.get(key, key): ends for key, ends in (ranges or {}).items()}
    symbols = {name_of(s): s for side in (second, first) for s in sorted(side.symbols, key=sp.default_sort_key)}
    symbols |= {name_of(new): old for old, new in apart.items()}
    for key in ranges:
        if canonical_name(getattr(key, "name", key)) not in symbols:
            raise ModelError(f"ranges names {shorten(key)}, which neither formula has: {suggestion(key, symbols)}")
    outcome = compare(first, second, ranges, digits)
    # A constant has no names to get wrong.
    constant = any(isinstance(side, FormulaSide) and not side.symbols for side in (first, second))
    point, values = outcome.point, outcome.values or (None, None)
    notes = [f"{new} is a different symbol that is also named {old.name}" for old, new in apart.items()]
    return Verdict(
        outcome.status,
        digits,
        outcome.points,
        None if point is None else Counterexample({symbols[name]: value for name, value in point.items()}),
        claimed_value=values[0],
        reference_value=values[1],
        only_in_claimed=() if constant and outcome else tuple(sorted(first.names - second.names)),
        only_in_reference=() if constant and outcome else tuple(sorted(second.names - first.names)),
        remark="; ".join(filter(None, [outcome.remark, *notes])),
        _explain=Hints if point is None else partial(explain, first, second, ranges, digits, point),
    )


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
    return FormulaSide(renamed(side.formula, names, {}))
