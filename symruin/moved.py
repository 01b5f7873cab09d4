"""Stored pickles name some modules by the places where they were."""

import importlib
import sys

_MOVED = {"theory.process": "process"}


def register() -> None:
    """Make each old name stand for the module that now holds its classes."""
    for old, new in _MOVED.items():
        sys.modules.setdefault(f"symruin.{old}", importlib.import_module(f"symruin.{new}"))
