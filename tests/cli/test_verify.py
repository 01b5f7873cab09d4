import pytest

from symruin.cli import main

MODEL = ["--claims", "exponential(rate=mu)", "--intensity", "lambda", "--premium-rate", "c"]
DENSITY = "lam*exp(-(lam + c*mu)*t)*besseli(1, 2*t*sqrt(lam*c*mu))/(t*sqrt(lam*c*mu))"


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        (["lambda/(c*mu)*exp(-(mu - lambda/c)*u)", "ruin-probability"], 0, "proved"),
        (["lambda/(c*mu)*exp(-(mu - lambda/c)*u)", "ruin-probability", "-u", "3"], 0, "proved"),
        (["lambda/(c*mu)*exp(-(mu - lambda)*u)", "ruin-probability", "-u", "3"], 1, "refuted"),
        (["-n", "1", "lambda/(lambda + c*mu)*exp(-mu*u)", "claim-count-probability"], 0, "proved"),
        (["-lambda/(c*mu)+1", "survival-probability", "-u", "0"], 0, "proved"),
        (["lambda/(c*mu)*exp(-(mu - lambda)*u)", "ruin-probability"], 1, "agrees when c = 1"),
        (["(c + lambda*u)/(c*(c*mu - lambda))", "ruin-time-moment", "-k", "1", "--conditional"], 0, "proved"),
        (["(c + lambda*u)/(c*(c*mu - lambda))", "ruin-time-summary", "--statistic", "mean"], 0, "proved"),
        (
            [
                "mu - lambda/Abs(c - 5)",
                "adjustment-coefficient",
                "--range",
                "c=0:1",
                "--range",
                "lam=9:",
                "--range",
                "mu=:1",
            ],
            3,
            "undecided",
        ),
        ([DENSITY, "ruin-time-density", "-u", "0"], 0, "proved"),
        ([DENSITY, "ruin-time-density", "-u", "0", "--method", "hypergeometric"], 0, "agrees"),
        (["1 - delta/(c*rho)", "ruin-time-transform", "-u", "0", "--delta", "1/5"], 0, "proved"),
        (["a/mu", "ruin-probability", "-u", "0", "--where", "a = lambda/c"], 0, "proved"),
        (["Exp[-R u]/(1 + theta)", "ruin-probability", "--syntax", "mathematica"], 0, "proved"),
        (["0.33*lambda/(c*mu)*3", "ruin-probability", "-u", "0", "--rounded"], 0, "agrees"),
        (["0.33*lambda/(c*mu)*3", "ruin-probability", "-u", "0"], 1, "agrees as rounded"),
        (["1 - exp(-lambda*t)", "ruin-probability", "-u", "0"], 1, "refuted"),
        (["lambda/(c*mu)*exp(-mu*y)*mu", "deficit-density", "-u", "0"], 0, "proved"),
    ],
)
def test_verdicts(words, status, text, capsys):
    assert main(["verify", *words, *MODEL]) == status
    assert text in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        (["__import__('os')", "ruin-probability"], 2, "claimed"),
        (["u", "ruin-time-moment"], 2, "needs -k"),
        (["u", "ruin-time-summary"], 2, "--statistic"),
        (["u", "ruin-probability", "--range", "u=3"], 2, "--range"),
        (["u", "lundberg-equation"], 3, "not one expression"),
        (["u", "deficit-components"], 3, "not one expression"),
    ],
)
def test_refusals(words, status, text, capsys):
    assert main(["verify", *words, *MODEL]) == status
    assert text in capsys.readouterr().err
