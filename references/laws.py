"""The laws that the stored rows name, each as its Laplace transform. Parameters are exact rationals."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_mat, fmpq_poly

S = fmpq_poly([0, 1])


class Rational:
    """A law with the transform top/bottom, in lowest terms and with a monic bottom."""

    def __init__(self, top: fmpq_poly, bottom: fmpq_poly) -> None:
        common = top.gcd(bottom) * bottom[bottom.degree()]
        self.top, self.bottom = top // common, bottom // common

    def transform(self, s: acb) -> acb:
        return acb_poly(self.top)(s) / acb_poly(self.bottom)(s)


@dataclass(frozen=True)
class General:
    """A law known by its transform in Re s > 0. The mean is a function, so that it follows the working precision."""

    transform: Callable[[acb], acb]
    mean: Callable[[], arb]


def exponential(*, rate: fmpq) -> Rational:
    return erlang(1, rate=rate)


def erlang(shape: fmpq | int, *, rate: fmpq) -> Rational:
    return Rational(fmpq_poly([rate ** whole(shape)]), (S + rate) ** whole(shape))


def mixture(laws: list[Rational], weights: list[fmpq]) -> Rational:
    top, bottom = fmpq_poly([0]), fmpq_poly([1])
    for law, weight in zip(laws, weights, strict=True):
        top, bottom = top * law.bottom + weight * law.top * bottom, bottom * law.bottom
    return Rational(top, bottom)


def mixed_erlang(weights: list[fmpq], *, rate: fmpq) -> Rational:
    return mixture([erlang(k + 1, rate=rate) for k in range(len(weights))], weights)


def phase_type(initial: list[fmpq], generator: list[list[fmpq]]) -> Rational:
    # The matrix determinant lemma: det(s - T - exits initial) = det(s - T) (1 - p(s)).
    matrix, exits = fmpq_mat(generator), fmpq_mat([[-sum(row)] for row in generator])
    return Rational(matrix.charpoly() - (matrix + exits * fmpq_mat([initial])).charpoly(), matrix.charpoly())


def gamma(shape: fmpq, *, rate: fmpq) -> General:
    return General(lambda s: (1 + s / rate) ** acb(-shape), lambda: arb(shape / rate))


def lomax(shape: fmpq, *, scale: fmpq) -> General:
    if shape <= 1:
        raise ValueError("a Lomax law needs a finite mean")

    def transform(s: acb) -> acb:
        with ctx.workprec(4 * ctx.prec):  # The series cancels like exp(2 |z|), until the asymptotic one takes over.
            return (s * scale).exp() * (s * scale).expint(shape + 1) * shape

    return General(transform, lambda: arb(scale / (shape - 1)))


def inverse_gaussian(*, mean: fmpq, shape: fmpq) -> General:
    return General(lambda s: ((1 - (1 + 2 * s * mean**2 / shape).sqrt()) * shape / mean).exp(), lambda: arb(mean))


def weibull(shape: fmpq, *, scale: fmpq) -> General:
    if shape != fmpq(1, 2):
        raise ValueError("only the Weibull law of shape 1/2 is covered")

    def transform(s: acb) -> acb:
        z = 1 / (4 * s * scale).sqrt()
        return arb.pi().sqrt() * z * (z * z).exp() * z.erfc()

    return General(transform, lambda: arb(2 * scale))


def lognormal(*, meanlog: fmpq, sdlog: fmpq) -> General:
    def transform(s: acb) -> acb:
        # Moving the normal variable by -i arg(s)/sdlog stops the oscillation. The tails left out are below 2^-prec.
        size, shift = abs(s) * arb(meanlog).exp(), acb(0, s.arg() / sdlog)
        end = ((2 * ctx.prec + abs(shift) ** 2).sqrt()).mid()
        area = acb.integral(lambda z, _: (-size * (z * sdlog).exp() - (z - shift) ** 2 / 2).exp(), -end, end)
        return area / (2 * arb.pi()).sqrt()

    return General(transform, lambda: arb(meanlog + sdlog**2 / 2).exp())


def whole(number: fmpq | int) -> int:
    if fmpq(number).q != 1 or number < 0:
        raise ValueError(f"{number} is not a whole number")
    return int(fmpq(number).p)


LAWS = {
    "Exponential": exponential,
    "Erlang": erlang,
    "Mixture": mixture,
    "MixedErlang": mixed_erlang,
    "PhaseType": phase_type,
    "Gamma": gamma,
    "Lomax": lomax,
    "InverseGaussian": inverse_gaussian,
    "Weibull": weibull,
    "Lognormal": lognormal,
}
