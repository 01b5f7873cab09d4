"""The errors that symruin raises."""


class SymruinError(Exception):
    """The base of every error that symruin raises on purpose."""


class ModelError(SymruinError, ValueError):
    """Bad input. The message names the argument and says what would work."""


class UnsupportedError(SymruinError):
    """The input is valid, but no method or closed form covers it."""


class PrecisionError(SymruinError):
    """The digits asked for were not reached. `reached` says how many were."""

    def __init__(self, message: str, reached: int = 0) -> None:
        super().__init__(message, reached)
        self.reached = reached

    def __str__(self) -> str:
        return f"{self.args[0]} (reached {self.reached} digits)"
