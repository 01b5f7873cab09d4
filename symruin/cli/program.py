"""Read the command line, run one subcommand, and turn errors into one line and an exit status."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from symruin.checking.options import read_claims_file
from symruin.cli import audit, check, formula, plot, proofread, value, verify
from symruin.errors import ModelError, SymruinError
from symruin.options import OptionParser, with_negatives
from symruin.version import __version__

_COMMANDS = {"value": value, "formula": formula, "check": check, "verify": verify}
_COMMANDS |= {"proofread": proofread, "audit": audit, "plot": plot}
_STATUS = "exit status: 0 done; 1 a check failed; 2 bad input; 3 unsupported, undecided, or digits not reached"


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    examples = "\n".join(command.EXAMPLES.splitlines()[0] for command in _COMMANDS.values())
    parser = OptionParser(
        prog="symruin",
        description="Formulas of ruin theory, and their values to any precision.",
        epilog=f"examples:\n{examples}\n\n{_STATUS}",
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"symruin {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in _COMMANDS.items():
        epilog = f"examples:\n{command.EXAMPLES}\n{_STATUS}"
        own = commands.add_parser(
            name,
            help=command.SUMMARY,
            description=command.SUMMARY,
            epilog=epilog,
            formatter_class=layout,
            allow_abbrev=False,
        )
        command.add_arguments(own)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and "utf" not in stream.encoding.lower():
            stream.reconfigure(errors="backslashreplace")
    status = 0
    try:
        options = _parser().parse_args(with_negatives(sys.argv[1:] if argv is None else argv))
        read_claims_file(options)
        result = _COMMANDS[options.command].run(options)
        text, status = (result, 0) if isinstance(result, str) else result
        print(text, flush=True)
    except SymruinError as error:
        print(f"symruin: {' '.join(str(error).split())}", file=sys.stderr)
        return 2 if isinstance(error, ModelError) else 3
    except KeyboardInterrupt:
        print("symruin: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status
