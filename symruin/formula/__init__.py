"""The Formula, its definitions, and how it is shown and run."""

from symruin.formula.formula import Formula

__all__ = ["Formula"]
