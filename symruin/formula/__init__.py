"""The Formula, its definitions, and how it is shown and run."""

from symruin.formula.formula import Formula
from symruin.formula.record import Step

__all__ = ["Formula", "Step"]
