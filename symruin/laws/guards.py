"""Guards of formulas: what must hold of the laws' parameters, beyond the conditions that are shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.algebra.requirements import KeepsPoles, Requirement
from symruin.errors import ModelError
from symruin.formula.substitution import matched
from symruin.laws.base import Law
from symruin.parsing.text import shorten


@dataclass(frozen=True)
class SamePoles:
    """Where a pole of the law cancels, Lundberg's polynomial keeps a root that is not the model's."""

    law: Law

    def subs(self, mapping: Mapping[Any, Any]) -> "SamePoles":
        law = self.law.subs(mapping)
        if law.is_rational and law.rational_form.degree < self.law.rational_form.degree:
            raise ModelError(
                f"a pole of {shorten(self.law, 200)} cancels at these values: give them to model.subs() instead"
            )
        return SamePoles(law)

    def requirements(self) -> list[Requirement]:
        if not (self.law.free_symbols and self.law.is_rational):
            return []
        text = f"the formula needs no pole of {shorten(self.law, 200)} to cancel"
        return [(text, KeepsPoles.of(self.law.rational_form))]


@dataclass(frozen=True)
class ForNumbers:
    """A test that a formula's numbers need, though the formula is true without it."""

    words: str
    test: sp.Basic

    def subs(self, mapping: Mapping[Any, Any]) -> "ForNumbers":
        values = matched(self.test.free_symbols, mapping)
        if not values:
            return self
        return ForNumbers(self.words, self.test.func(*(a.xreplace(values) for a in self.test.args), evaluate=False))

    def requirements(self) -> list[Requirement]:
        return [(self.words, self.test)]
