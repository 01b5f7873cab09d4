"""A guard of the formulas that pick a root by its rank."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from symruin.algebra.requirements import KeepsPoles, Requirement
from symruin.errors import ModelError
from symruin.laws.base import Law


@dataclass(frozen=True)
class SamePoles:
    """Where a pole of the law cancels, Lundberg's polynomial keeps a root that is not the model's."""

    law: Law

    def subs(self, mapping: Mapping[Any, Any]) -> "SamePoles":
        law = self.law.subs(mapping)
        if law.is_rational and law.rational_form.degree < self.law.rational_form.degree:
            raise ModelError(f"a pole of {self.law!r} cancels at these values: give them to model.subs() instead")
        return SamePoles(law)

    def _requirements(self) -> list[Requirement]:
        if not (self.law.free_symbols and self.law.is_rational):
            return []
        return [(f"the formula needs no pole of {self.law!r} to cancel", KeepsPoles.of(self.law.rational_form))]
