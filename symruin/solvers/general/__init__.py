"""Numbers for any claim law, from its transform alone."""

from symruin.solvers.general.inversion import solve
from symruin.solvers.general.lundberg import adjustment_coefficient, lundberg_roots

__all__ = ["adjustment_coefficient", "lundberg_roots", "solve"]
