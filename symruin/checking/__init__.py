"""Check formulas and tables, a user's own and those of five papers."""

from symruin.checking.auditing import audit
from symruin.checking.proofreading import proofread
from symruin.checking.table import check_table
from symruin.checking.verification import Verdict, verify

__all__ = ["Verdict", "audit", "check_table", "proofread", "verify"]
