"""Claims that are not rational, beside the baseline in doubles and beside the first release.

Every timed model is new. Each result is checked by the inversion in multiprecision, and a lognormal one by the baseline
too. Run it with one BLAS thread, as `make bench` does.
"""

import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import baseline
import numpy as np
import sympy as sp
from speed import check, timed

import symruin as sr
from symruin.models.model import process_of
from symruin.models.numeric import cells_of
from symruin.quantities import RUIN_PROBABILITY
from symruin.solvers import general

LOGNORMAL = "lognormal(meanlog=-1/2, sdlog=1)"
HEAVY = (LOGNORMAL, "lomax(4, scale=3)", "weibull(1/2, scale=1/2)")
LAWS = (*HEAVY, "gamma(5/2, mean=1)")
SIDE = np.array([1, 5, 10, 20, 50])
# Each job has its u, its t, its keywords, and the digits that it promises.
JOBS = {
    "psi(10, 10) at 10 digits": (10, 10, {"digits": 10}, 10),
    "100 u in doubles": (np.arange(1, 101) / 2, np.inf, {"dtype": float}, 12),
    "5 by 5 table at 10 digits": (SIDE[:, None], SIDE, {"digits": 10}, 10),
}
DEFAULT = (10, 10, {}, 15)
RELEASE = "127510e"


def in_multiprecision(model, u, t, digits):
    process = process_of(model)
    return general.solve(process, RUIN_PROBABILITY, cells_of(process, RUIN_PROBABILITY, {"u": u, "t": t})[1], digits)


def by_baseline(premium, u, t):
    cells = np.broadcast(u, t)
    return [baseline.lognormal_in_doubles(-0.5, 1, 1, float(premium), u, t if t < np.inf else None) for u, t in cells]


def ours(law, u, t, keywords, digits):
    """Return the seconds for one job."""

    def model(premium):
        return sr.CramerLundberg(law, intensity=1, premium_rate=premium)

    seconds, premium, values = timed(lambda premium: model(premium).ruin_probability(u, t, **keywords))
    check(values, in_multiprecision(model(premium), u, t, digits + 1), digits)
    if law == LOGNORMAL:
        np.testing.assert_allclose(np.ravel(values).astype(float), by_baseline(premium, u, t), rtol=1e-10, atol=2e-12)
    return seconds


@cache
def seconds():
    """Return the seconds for each law and job, with those of the baseline."""
    found = {(law, name): ours(law, *job) for law in LAWS for name, job in JOBS.items()}
    found |= {(law, "psi(10, 10) at 15 digits"): ours(law, *DEFAULT) for law in LAWS}
    return found | {
        ("baseline", name): timed(lambda c, job=job: by_baseline(c, *job[:2]), 5)[0] for name, job in JOBS.items()
    }


@cache
def capital():
    """Return the seconds for a year's capital in money units."""
    model = sr.CramerLundberg(sr.Lognormal(meanlog=9, sdlog=1.5), intensity=1200, loading=0.1)
    start = time.process_time()
    found = model.capital_for(0.005, t=1, digits=6)
    seconds = time.process_time() - start
    above, below = in_multiprecision(model, [sp.Rational(str(found)) + side for side in (-10, 10)], 1, 9)
    if not below < 0.005 < above:
        raise SystemExit(f"wrong capital: {found}")
    return seconds


@cache
def released():
    """Return the seconds that the first release takes at 15 digits, by law, if the repository holds it."""
    archive = subprocess.run(["git", "archive", RELEASE, "symruin"], capture_output=True, cwd=Path(__file__).parents[1])
    if archive.returncode:
        return {}
    code = (
        "import sys, time, symruin as sr; model = sr.CramerLundberg(sys.argv[1], intensity=1, premium_rate=1.1); "
        "start = time.process_time(); model.ruin_probability(10, 10); print(time.process_time() - start)"
    )
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        return {law: float(subprocess.check_output([sys.executable, "-c", code, law], cwd=folder)) for law in HEAVY}


def rows():
    """Return (work, figure, target) for each target of general claims."""
    times, single = seconds(), next(iter(JOBS))
    found = [
        (f"Lognormal, {job}: our time over the baseline's", times[LOGNORMAL, job] / times["baseline", job], target)
        for job, target in zip(JOBS, ("at most 10", "at most 2", "at most 2"), strict=True)
    ]
    worst = max(times[law, job] / times[LOGNORMAL, job] for law in LAWS[1:] for job in JOBS)
    gains = [old / times[law, "psi(10, 10) at 15 digits"] for law, old in released().items()]
    return [
        *found,
        ("Lomax, Weibull and gamma, those jobs: the worst time over the lognormal one", worst, "at most 3"),
        ("A year's capital at 6 digits, in baseline values", capital() / times["baseline", single], "at most 100"),
        (
            "Heavy tails at 15 digits: times faster than the release, the worst",
            min(gains, default=np.nan),
            "at least 5",
        ),
    ]


def main():
    times, jobs = seconds(), [*JOBS, "psi(10, 10) at 15 digits"]
    print(f"\n| Seconds | {' | '.join(jobs)} | The same in multiprecision | In the release |\n{'|---' * 7}|")
    for law in (*LAWS, "baseline"):
        row = [times.get((law, job)) for job in jobs]
        model = law in LAWS and sr.CramerLundberg(law, intensity=1, premium_rate=1.1)
        row += [model and timed(lambda _, model=model: in_multiprecision(model, 10, 10, 15), 1)[0], released().get(law)]
        print(f"| {law} | {' | '.join(f'{each:.3f}' if each else '' for each in row)} |")
    print(f"\nA year's capital: {capital():.2f} s")


if __name__ == "__main__":
    main()
