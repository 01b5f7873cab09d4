"""Numbers for any claim law, from its transform alone."""

from symruin.solvers.general.analytic_roots import adjustment_coefficient, lundberg_roots
from symruin.solvers.general.inversion import solve

__all__ = ["adjustment_coefficient", "lundberg_roots", "solve"]
