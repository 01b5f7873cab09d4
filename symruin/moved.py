"""Stored pickles name some modules by the places where they were."""

import importlib
import sys

_MOVED = {
    "theory.process": "process",
    "solvers.roots": "solvers.rational.polynomial_roots",
    "theory.residue": "theory.in_time.residue",
    "theory.summary": "theory.ultimate.summary",
}


def register() -> None:
    """Make each old name stand for the module that now holds its classes."""
    for old, new in _MOVED.items():
        sys.modules.setdefault(f"symruin.{old}", importlib.import_module(f"symruin.{new}"))
