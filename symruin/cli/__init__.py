"""The `symruin` command."""

from symruin.cli.program import main

__all__ = ["main"]
