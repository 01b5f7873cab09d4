"""The public face of the package: argument checks, broadcasting, and the table of methods."""

from symruin.models.model import CramerLundberg, RiskModel, SparreAndersen, parse_model

__all__ = ["CramerLundberg", "RiskModel", "SparreAndersen", "parse_model"]
