"""Write a formula as a Python module that needs only mpmath."""

import ast
import inspect
from functools import cache

from symruin import errors, kinds, limits
from symruin.algebra.names import name_of
from symruin.algebra.requirements import Requirements
from symruin.formula.conditions import requirements
from symruin.formula.display import as_text
from symruin.formula.evaluation import program_of
from symruin.formula.record import Record
from symruin.numeric.bridge import Program, compile_formula, parameters_in
from symruin.numeric.printer import Identifiers
from symruin.numeric.runtime import (
    balls,
    functions,
    machine,
    near_poles,
    polyroots,
    precision,
    quadrature,
    runner,
    scalar,
    special,
    standalone,
    summation,
    validity,
    work,
    zeros,
)
from symruin.version import __version__

_RUNTIME = [errors, kinds, limits, work, scalar, balls, special, polyroots, zeros, summation, quadrature, validity]
_RUNTIME += [near_poles, functions, machine, precision, runner, standalone]

_MODULE = '''\
"""A formula written by symruin {version}. It needs only mpmath.

`value` returns it to the number of significant digits asked for, or raises.
"""

{imports}

{comment}


{formula}


def value({keywords}digits=15):
    return _run({arguments}, digits)


def _run(arguments, digits):
    programs = [{programs}
    ]
    return run_formula(programs, arguments, digits)
{checks}

# Everything below is the runtime, which is the same for every formula.

{runtime}
'''


@cache
def _runtime() -> tuple[str, str]:
    """Return the outside imports of the runtime's modules, and the rest of their source."""
    imports, bodies = set(), []
    for module in _RUNTIME:
        source = inspect.getsource(module)
        tree = ast.parse(source)
        heads = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in heads:
            if isinstance(node, ast.Import):
                imports.add(ast.unparse(node))
            elif not str(node.module).startswith("symruin"):
                imports |= {f"from {node.module} import {alias.name}" for alias in node.names}
        title = "\n".join(f"# {line}".rstrip() for line in str(ast.get_docstring(tree)).splitlines())
        rest = source.splitlines()[(heads or tree.body[:1])[-1].end_lineno :]
        bodies.append(title + "\n" + "\n".join(rest))
    return "\n".join(sorted(imports, key=lambda line: (line.startswith("from"), line))), "\n\n\n".join(bodies)


def as_python(record: Record) -> str:
    """Return the module's source."""
    program = program_of(record)
    stated = (parameters_in(test, record.where) or () for test in record.conditions)
    parameters = sorted(set(program.parameters).union(*stated))
    checks: dict[str, Program] = {}
    for group in requirements(record):
        # As in `evaluate`, a test waits for values that the formula itself does not take.
        names = [parameters_in(test, record.where) for _, test in group]
        if kept := [pair for pair, own in zip(group, names, strict=True) if own is not None and own <= {*parameters}]:
            checks[f"_check_{len(checks) + 1}"] = compile_formula(Requirements.of(kept), record.where, record._floors)
    identifiers = Identifiers()
    own = {name_of(symbol): symbol.name for symbol in record.free_symbols if name_of(symbol) != "lam"}  # such as β
    words = {name: identifiers(own.get(name, name)) for name in (*program.names, *parameters)}
    imports, runtime = _runtime()
    return _MODULE.format(
        version=__version__,
        imports=imports,
        comment="\n".join(f"# {line}" for line in as_text(record).splitlines()),
        formula=program.source,
        keywords="".join(f"{word}, " for word in ["*", *(words[name] for name in parameters)]),
        arguments="{" + ", ".join(f"{name!r}: {words[name]}" for name in parameters) + "}",
        programs="".join(
            f"\n        (Runner({name}, {repr(p.settings)[1:-1]}), {dict(p.pinned)!r}),"
            for name, p in (checks | {"formula": program}).items()
        ),
        checks="".join(f"\n\n{check.source.replace('formula', name, 1)}\n" for name, check in checks.items()),
        runtime=runtime,
    )
