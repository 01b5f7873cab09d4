"""Write a formula as a Python module that needs only mpmath."""

import ast
import inspect
from functools import cache

import sympy as sp

from symruin import errors, limits
from symruin.algebra.names import name_of
from symruin.formula.display import as_text, plain
from symruin.formula.evaluation import program_of
from symruin.formula.record import Record
from symruin.numeric import machine, polyroots, precision, quadrature, standalone, summation, work, zeros
from symruin.numeric.printer import Identifiers, Printer
from symruin.version import __version__

_RUNTIME = (errors, limits, work, polyroots, zeros, summation, quadrature, machine, precision, standalone)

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
    runner = Runner(formula, {settings})
    return run_formula(runner, arguments, {pinned!r}, _CONDITIONS, digits)


def _condition(test):
    return lambda m: lambda *values: test(m, m.mp, m.num, m.add, *values)


_CONDITIONS = [{conditions}
]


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


def _tests(record: Record, parameters: list[str]) -> list[sp.Basic]:
    """Return the conditions on the parameters, with what their symbols assume spelt out."""
    bare = {symbol: sp.Symbol(name_of(symbol)) for symbol in sorted(record.free_symbols, key=name_of)}
    tests = [x > 0 if symbol.is_positive else x >= 0 for symbol, x in bare.items() if symbol.is_nonnegative]
    tests += [x < 0 if symbol.is_negative else x <= 0 for symbol, x in bare.items() if symbol.is_nonpositive]
    tests += [sp.Eq(sp.floor(x), x) for symbol, x in bare.items() if symbol.is_integer]
    tests += [test.xreplace(bare) for test in record.conditions]
    return [test for test in dict.fromkeys(tests) if {x.name for x in test.free_symbols} <= set(parameters)]


def as_python(record: Record) -> str:
    """Return the module's source."""
    program = program_of(record)
    parameters = sorted({*program.parameters, *(name_of(s) for test in record.conditions for s in test.free_symbols)})
    names = Identifiers()
    words = {name: names(name) for name in (*program.names, *parameters)}
    conditions = []
    for test in _tests(record, parameters):
        used = tuple(sorted(symbol.name for symbol in test.free_symbols))
        holds = Printer(names, {}, {}, {}).condition(test, {})
        check = f"lambda {', '.join(['m, mp, num, add', *map(names, used)])}: {holds}"
        conditions.append(f"\n    ({plain(test)!r}, {used!r}, _condition({check})),")
    imports, runtime = _runtime()
    return _MODULE.format(
        version=__version__,
        imports=imports,
        comment="\n".join(f"# {line}" for line in as_text(record).splitlines()),
        formula=program.source,
        keywords="".join(f"{word}, " for word in ["*", *(words[name] for name in parameters)]),
        arguments="{" + ", ".join(f"{name!r}: {words[name]}" for name in parameters) + "}",
        settings=repr((program.names, program.one_sided, program.fixed, program.length))[1:-1],
        pinned=dict(program.pinned),
        conditions="".join(conditions),
        runtime=runtime,
    )
