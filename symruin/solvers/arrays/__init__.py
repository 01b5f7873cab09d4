"""The inversion for any claims in NumPy, in pairs of doubles. The cells that it cannot settle go to `general`."""

from symruin.solvers.arrays.inversion import QUANTITIES, in_doubles, solve

__all__ = ["QUANTITIES", "in_doubles", "solve"]
