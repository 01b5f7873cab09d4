"""Numbers for any claim law, from its transform alone."""

from symruin.solvers.general.inversion import solve

__all__ = ["solve"]
