"""Write the stored files. It runs on the released package, whose private names it uses: see docs/architecture.md."""

import dataclasses
import json
import pickle
import zipfile

import symruin as sr
from tests.released import cases


def objects():
    from symruin.checking.auditing import audit_of
    from symruin.checking.findings import CellFinding
    from symruin.checking.papers import PAPERS
    from symruin.checking.sides import ModelSide
    from symruin.symbols import rho, t, u, z

    found = {name: make() for name, make in (cases.LAWS | cases.MODELS | cases.OTHERS | cases.RESULTS).items()}
    for name, (model, quantity, arguments, method) in cases.FORMULAS.items():
        found[name] = getattr(model().symbolic, quantity)(*arguments, method=method)
    # The release cannot pickle an approximation for a model with symbols.
    for name, arguments in (("cramer_lundberg", (u,)), ("de_vylder", (u,)), ("diffusion", (u, t))):
        formula = cases.cubic().symbolic.approximation(name, *arguments)
        found[f"approximation {name} {len(arguments)}"] = cases.cubic(), formula
    symbolic, paper = cases.erlang().symbolic, PAPERS["drekic-willmot-2003"]
    report = sr.check_table(cases.HERE / "value.csv", cases.TABLE_MODEL, "ruin_probability")
    few = dataclasses.replace(paper, equations=lambda: list(paper.equations())[:2], columns=list)
    audit = audit_of([few], False)
    finding = CellFinding(paper.key, "1", report.quantity, cases.TABLE_MODEL, report[0])
    refuted = sr.verify("exp(-t*(lam + alpha))", "exp(-t*(lam + c*alpha))")
    explained = sr.verify("x + y", "x - y")
    repr(explained)  # which stores its hints
    return found | {
        "public": cases.public() | {"symbols": None, "__version__": None},
        "methods": [getattr(sr.CramerLundberg, name) for name in ("ruin_probability", "capital_for", "subs")],
        "bound method": cases.cubic().ruin_probability,
        "symbolic": symbolic,
        "function": found["mixture"].lambdify("alpha", "lam", "c", "p", "u", digits=20),
        "symbolic summary": cases.exponential().symbolic.ruin_time_summary(),
        "symbolic roots": symbolic.lundberg_roots("delta"),
        "components": symbolic.deficit_components(u, "inf", cumulative=True),
        "equations": [symbolic.lundberg_equation(), symbolic.integro_differential_equation()],
        "abstract": cases.classical(sr.AbstractLaw("p")).symbolic.root_expansion(rho**2),
        "residue": sr.laurent_residue("exp(2*z + 3/z)", z, 0),
        "simulation": cases.cubic().simulate(2, 3, paths=500, seed=7),
        "verdicts": [sr.verify("2*x", "x + x"), refuted, explained],
        "verdict on a model": sr.verify("exp(-u)", ModelSide(cases.cubic(), "ruin_probability", {"u": u})),
        "report": report,
        "audit": dataclasses.replace(audit, cells=(finding,)),
        "PrecisionError": sr.PrecisionError("too hard", 7),
        "errors": [sr.SymruinError("a"), sr.ModelError("b"), sr.UnsupportedError("c")],
    }


def write(name, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (cases.HERE / name).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    for name, command in cases.COMMANDS.items():
        (cases.HERE / name).write_text(cases.output(command), encoding="utf-8")
    stored = objects()
    with zipfile.ZipFile(cases.HERE / "pickles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, thing in stored.items():
            archive.writestr(name, pickle.dumps(thing, 4))
    write("interface.json", cases.interface(cases.described(stored)))
    write("flags.json", cases.flags())
    write("reprs.json", {name: repr(stored[name]) for name in cases.LAWS | cases.MODELS})
