from symruin.checking.verification import Verdict, verify
