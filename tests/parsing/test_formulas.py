"""The expected value of each text is written by hand in Python's notation, and read by SymPy."""
# ruff: noqa: E501, RUF001

import pytest
import sympy as sp

import symruin as sr
from symruin import ModelError, parse_formula
from symruin.parsing.formulas import Context, Roots, read
from symruin.symbols import beta, c, lam, t, u, x

_PLAIN = {name: sp.Symbol(name) for name in ("beta", "N", "S", "Q", "C", "lambda_1")}


def bare(expr):
    return expr.xreplace({symbol: sp.Symbol(symbol.name) for symbol in expr.atoms(sp.Symbol)})


def rows(table):
    return [tuple(map(str.strip, row.rsplit("  -->  ", 1))) for row in table.strip().splitlines()]


LATEX = r"""
\frac{\lambda}{c\mu} e^{-(\mu - \lambda/c)u}.  -->  lam/(c*mu)*exp(-(mu - lam/c)*u)
$$\frac12 x + \tfrac{3}4 - \dfrac\lambda c + \frac1{x}$$  -->  x/2 + 3/4 - lam/c + 1/x
{\lambda \over c\,\mu}\,{\rm e}^{-Ru},  -->  lam/(c*mu)*exp(-R*u)
\frac{1}{1+\theta}\exp\left\{-\frac{\theta u}{\mu(1+\theta)}\right\}  -->  exp(-theta*u/(mu*(1 + theta)))/(1 + theta)
\bigl(1-R/\beta\bigr)\,\mathrm{e}^{-Ru}\Biggl[1+x\Biggr]  -->  (1 - R/beta)*exp(-R*u)*(1 + x)
c(1+\theta) + a(b+1) + n(n-1)  -->  c*(1 + theta) + a*(b + 1) + n*(n - 1)
\sqrt[3]{x}\sqrt2\sqrt{1+y}  -->  x**(1/3)*sqrt(2)*sqrt(1 + y)
\sum\limits_{k=0}^\infty \frac{(\lambda t)^k}{k!} + 1  -->  Sum((lam*t)**k/factorial(k), (k, 0, oo)) + 1
\sum_{k\ge 1} x^k/k  -->  Sum(x**k/k, (k, 1, oo))
\sum_{0\le k<n}\sum_{j=0}^k j k  -->  Sum(j*k, (j, 0, k), (k, 0, n - 1))
\sum_{i=1}^{2} C_i e^{-R_i u}  -->  Sum(Function("C")(i)*exp(-R(i)*u), (i, 1, 2))
\prod_{j=1,\,j\ne i}^3 (j+x)  -->  Product(Piecewise((1, Eq(j, i)), (j + x, True)), (j, 1, 3))
\prod_{j=1}^n j \prod_{k=1}^m k  -->  Product(j, (j, 1, n))*Product(k, (k, 1, m))
\int_0^\infty x e^{-x}\,dx + 2  -->  Integral(x*exp(-x), (x, 0, oo)) + 2
\int_0^t \int_0^y x + y \,\mathrm{d}x\,{\rm d}y  -->  Integral(x + y, (x, 0, y), (y, 0, t))
\int_0^1 \frac{x\,dx}{1+x} + \int_0^2 dy\, y  -->  Integral(x/(1 + x), (x, 0, 1)) + Integral(y, (y, 0, 2))
\int_{-1}^1 |x| dx  -->  Integral(Abs(x), (x, -1, 1))
{}_0F_2\left(;\frac32,2;x\right)  -->  hyper([], [3/2, 2], x)
x\,{}_{1}F_{1}(a;b;-x) + {_2F_1}(1,2;3;y)  -->  x*hyper([a], [b], -x) + hyper([1, 2], [3], y)
{}_0F_1(-;n;x)  -->  hyper([], [n], x)
I_1(2\sqrt{x}) K_{n+1}(y) I_0^2(x)  -->  besseli(1, 2*sqrt(x))*besselk(n + 1, y)*besseli(0, x)**2
\Gamma(n+1)\Gamma(a,x)\gamma(a,y)  -->  gamma(n + 1)*uppergamma(a, x)*lowergamma(a, y)
\binom{2n}{n} {n \choose k} \binom nj  -->  binomial(2*n, n)*binomial(n, k)*binomial(n, j)
(2n+1)!\,n!^2 (2k)!! (a)_n  -->  factorial(2*n + 1)*factorial(n)**2*factorial2(2*k)*rf(a, n)
\cos^2 x + \sin 2x \cos\omega t + \ln(1+x) y  -->  cos(x)**2 + sin(2*x)*cos(omega*t) + log(1 + x)*y
\log_2 x + \ln\ln y + \sin{\left(x \right)} y  -->  log(x)/log(2) + log(log(y)) + sin(x)*y
\sin x e^{-x} + \operatorname{erfc}\left(x\right)  -->  sin(x)*exp(-x) + erfc(x)
2\cdot 3^x \times 1.5\times10^{-3}  -->  3**x*3/1000
\left|x-1\right| + |y-2||a| + \lfloor n/2\rfloor  -->  Abs(x - 1) + Abs(y - 2)*Abs(a) + floor(n/2)
\max\{a,b\} + \min(a, 1) + (a-d)^+ + (a-2)_+  -->  Max(a, b) + Min(a, 1) + Max(a - d, 0) + Max(a - 2, 0)
\lambda_1 \varepsilon c' c^* \tilde\mu x^2_1  -->  lambda_1*epsilon*c_prime*c_star*mu_tilde*x_1**2
\phi - \varphi  -->  phi - varphi
\bar F(x) \hat{f}(s) f^{*n}(x)  -->  F_bar(x)*f_hat(s)*f_star(n, x)
\begin{cases} 1, & a<0,\\ a & \text{if } 0\le a<1 \\ 0 & \text{otherwise.}\end{cases}  -->  Piecewise((1, a < 0), (a, a < 1), (0, True))
\left\{\begin{array}{ll} a & \mbox{if $a>1$}\\ 2 & a \le 1\end{array}\right.  -->  Piecewise((a, a > 1), (2, True))
x\mathbf{1}_{\{y>1\}} + I(y>2)  -->  x*Piecewise((1, y > 1), (0, True)) + Piecewise((1, y > 2), (0, True))
\begin{align} & a \left( b + \right. \nonumber\\ &\quad \left. + c \right) \times \label{e} \\[2pt] & \times x \tag{3} \end{align}  -->  a*(b + c)*x
\newcommand{\ex}[2][1]{e^{-#1#2}}\def\la{\lambda}\ex{u}\ex[\la]{t} % a note  -->  exp(-u)*exp(-lam*t)
\left.\frac{d^2}{ds^2} s^3\right|_{s=1}  -->  Subs(Derivative(s**3, (s, 2)), s, 1)
e^{i\pi x} (1+\mathrm{i})  -->  exp(I*pi*x)*(1 + I)
\left(\begin{array}{c} n \\ k\end{array}\right) \begin{pmatrix} n \\ 2j \end{pmatrix}  -->  binomial(n, k)*binomial(n, 2*j)
{}_1F_2\left(\begin{matrix} 1 \\ 2, 3\end{matrix}\middle| x\right)  -->  hyper([1], [2, 3], x)
I_0\left[2\sqrt{x}\right] \Gamma[n+1] \eqno(3)  -->  besseli(0, 2*sqrt(x))*gamma(n + 1)
\underbrace{a b}_{=1} + \sum_{k=0}^n \delta_{k,2}  -->  a*b + Sum(KroneckerDelta(k, 2), (k, 0, n))
\frac{1}{(1+i)^n}  -->  (1 + i)**(-n)
e^{-(\mu-\lambda/c)u}  -->  exp(-(mu - lam/c)*u)
2*e^{-u} + x^{2}  -->  2*exp(-u) + x**2
{_1F_1}(a;b;z)  -->  hyper([a], [b], z)
\log{\left(1+x\right)}^{2} + \ln(y)^3  -->  log(1 + x)**2 + log(y)**3
"""
PASTED = """
(λ/(cμ)) e^(−(μ − λ/c)u)  -->  lam/(c*mu)*exp(-(mu - lam/c)*u)
2βx² + x⁻¹ − R₁u  -->  2*beta*x**2 + 1/x - R_1*u
βu  -->  beta*u
λ/(cμ) x + 1/(1+θ) exp{−u}  -->  lam*x/(c*mu) + exp(-u)/(1 + theta)
λ e^(-β(u + ct)) I₀(2t√(λ+β))  -->  lam*exp(-beta*(u + c*t))*besseli(0, 2*t*sqrt(lam + beta))
0.5e^(-2u) + 2e-3 x + ½ y  -->  exp(-2*u)/2 + x/500 + y/2
Γ(n+1) n! × sin 2x · π  -->  gamma(n + 1)*factorial(n)*sin(2*x)*pi
c(1+theta) exp[-x] gamma(a)  -->  c*(1 + theta)*exp(-x)*gamma(a)
2 claim_rate x^2 y  -->  2*claim_rate*x**2*y
∑_{k=0}^{∞} x^k/k!  -->  Sum(x**k/factorial(k), (k, 0, oo))
2 Sum(x^k, (k, 0, n)) hyper([a], [b], x)  -->  2*Sum(x**k, (k, 0, n))*hyper([a], [b], x)
I_1^2(x) Γ^2(n) y^2(1 + y)  -->  besseli(1, x)**2*gamma(n)**2*y**2*(1 + y)
∫₀^∞ e^(−x) dx + ∑_(k=0)^(n-1) y^k  -->  Integral(exp(-x), (x, 0, oo)) + Sum(y**k, (k, 0, n - 1))
a x where a = 2b  -->  2*b*x
e^(-x) + e + β*μ + ab  -->  exp(-x) + e + beta*mu + ab
1/2*x + a/b/c  -->  x/2 + a/(b*c)
"""
MATHEMATICA = r"""
\[Lambda]/(c \[Mu]) Exp[-(\[Mu] - \[Lambda]/c) u]  -->  lam/(c*mu)*exp(-(mu - lam/c)*u)
a/b c E^(-x) Sqrt[Pi] (* a note *)  -->  a*c/b*exp(-x)*sqrt(pi)
Sum[x^k/k!, {k, 0, Infinity}] + Sum[j k, {k, n}, {j, 0, k}]  -->  Sum(x**k/factorial(k), (k, 0, oo)) + Sum(j*k, (j, 0, k), (k, 1, n))
Integrate[Abs[x], {x, -1, 1}]  -->  Integral(Abs(x), (x, -1, 1))
Log[2, x] Gamma[a, x] Gamma[a, 0, y] BesselI[1, x]  -->  log(x)/log(2)*uppergamma(a, x)*lowergamma(a, y)*besseli(1, x)
HypergeometricPFQ[{}, {3/2, 2}, x] Hypergeometric1F1Regularized[a, b, x]  -->  hyper([], [3/2, 2], x)*hyper([a], [b], x)/gamma(b)
Piecewise[{{a, a > 1 && b == 2}}] + If[a < 0, 1, 2]  -->  Piecewise((a, (a > 1) & Eq(b, 2)), (0, True)) + Piecewise((1, a < 0), (2, True))
1.5*^-3 Subscript[R, 1] c(1 + x) + 0.25`16. ArcTan[x]  -->  3*R_1*c*(1 + x)/2000 + atan(x)/4
"""
MAPLE = """
GAMMA(n+1)*GAMMA(a, x)*sqrt(Pi)*ln(x);  -->  gamma(n + 1)*uppergamma(a, x)*sqrt(pi)*log(x)
sum(x^k/k!, k = 0 .. infinity) + int(x, x=0..1.5)  -->  Sum(x**k/factorial(k), (k, 0, oo)) + Integral(x, (x, 0, 3/2))
hypergeom([], [3/2, 2], x)*BesselI(0, x)*R[1]  -->  hyper([], [3/2, 2], x)*besseli(0, x)*R_1
piecewise(a < 0, 1, a < 1 and b <> 2, 2, 3)  -->  Piecewise((1, a < 0), (2, (a < 1) & Ne(b, 2)), (3, True))
add(a[k], k=1..2)*log[2](x)  -->  Sum(a(k), (k, 1, 2))*log(x)/log(2)
"""
TABLES = {"latex": LATEX, "auto": PASTED, "mathematica": MATHEMATICA, "maple": MAPLE}


@pytest.mark.parametrize(("syntax", "text", "meant"), [(s, *row) for s, table in TABLES.items() for row in rows(table)])
def test_meaning(syntax, text, meant):
    assert bare(parse_formula(text)) == sp.sympify(meant, _PLAIN) == bare(parse_formula(text, syntax=syntax))


TWO_WAYS = r"""
\lambda/c\mu  -->  lam/(c*mu) or as lam*mu/c
1/(1+x)(1-x)  -->  or as (1 - x)/(x + 1)
1/2x  -->  1/(2*x) or as x/2
λ/c(1+θ)  -->  lam/(c*(theta + 1)) or as lam*(theta + 1)/c
e^-βu  -->  exp(-beta*u) or as u*exp(-beta)
\sin x/2  -->  sin(x/2) or as sin(x)/2
\ln x(1-x)  -->  log(x*(1 - x)) or as (1 - x)*log(x)
\sin^{-1} x  -->  1/sin(x) or as the inverse
2\frac{1}{2}  -->  2 + 1/2 or as 2*1/2
\beta x^10  -->  ^{10}, or ^{1} 0
\beta{a+b}  -->  (a + b) or as the page shows it
f(x-y)\beta  -->  the product f*(x - y) or as the function f at x - y
\lambda(t)  -->  the product lam*(t) or as the function
\sum_{k=0}^n x^k + k  -->  holds the later k
\prod_{k=1}^n (x+k) e^{-u}  -->  exp(-u) times a product
2abd  -->  the name abd, or as a*b*d
\sum_{k=0}^{[n/2]} k  -->  n/2 or as an integer part
λe−λt  -->  or as a power of e
0.85e−0.23u  -->  or as a power of e
3e-2u  -->  with a power of 10, or with e
e^-λ(t+1)  -->  exp(-lam*(t + 1)) or as
\ln\left(\frac{s}{r}\right)^2  -->  log(s/r)**... or as log((s/r)**...)
W^{(q)}(x)  -->  a derivative or as a function with a label
√2x  -->  or as sqrt(2)*x
a - \\ - b  -->  as - or as +
\beta x \qquad (3.1)  -->  as a factor or as a label
"""
REFUSED = r"""
\frac{a}  -->  argument is missing
\frac{a}{b  -->  } is missing
\left(a+b\right]  -->  expected )
\foo x  -->  \foo is not a command
1 + x + \dots + x^n  -->  write a sum
\beta \text{ approximately}  -->  never passed over
\int_0^1 x  -->  differential
\int x\,dx  -->  both limits
\int_0^\infty x\,dF(x)  -->  write the density
\sum_k x^k  -->  a range
0{,}5\beta  -->  with a point
0,5\beta  -->  with a point
1\,000\beta  -->  between two numbers
\psi(u) \le e^{-Ru}  -->  inequality
a \pm b  -->  \pm
\psi = a = b  -->  chain
\beta, \quad a = 2  -->  defines a and does not use it
a, \quad a = b, \quad b = a  -->  circle
\frac{dR}{d\delta}  -->  written out
\def\a{\a}\a  -->  calls itself
\def\a#1{#1#1}\a{\a{\a{\a{\a{\a{\a{\a{\a{\a{\a{\a{\a{\a{\a{\a{x}}}}}}}}}}}}}}}}  -->  characters
\def\a#1.{#1}\a x.  -->  not a simple one
9^{9^{9}}  -->  exponent
\beta 100000!  -->  up to 1,000
Exp[x] Foo[x]  -->  unknown function 'Foo'
Exp[x] sqrt(y)  -->  is a product in Mathematica
\overline{a_1 + b} c  -->  an accent belongs on one letter
\mathcal{A + B}  -->  belongs on letters
\frac{d_2}{dx} x  -->  a derivative in one variable
\beta + O(u^2)  -->  no term of an order
Exp[x)  -->  closes no bracket
sqr(2)  -->  did you mean sqrt
__import__('os').getcwd()  -->  cannot read
\lambda E[X]  -->  may only be the label
a, \ a = b^{9999}, \ b = 9^{999}  -->  digits
g(10^9), \ g(x) = x!  -->  up to 1,000
$ $  -->  no formula
"""


@pytest.mark.parametrize(("text", "cause"), rows(TWO_WAYS) + rows(REFUSED))
def test_an_error_names_the_cause_or_both_readings(text, cause):
    with pytest.raises(ModelError) as error:
        parse_formula(text)
    assert cause in str(error.value)
    assert ("two ways" in str(error.value)) == ((text, cause) in rows(TWO_WAYS))


@pytest.mark.parametrize(
    "opening", [r"\frac{1}{", "x^{", r"\sqrt{", r"\sin ", r"\hat ", "Exp[", "-", r"\sum_{k=0}^1", "a \\bmod "]
)
def test_the_limit_on_nesting(opening):
    closing = {"{": "}", "[": "]"}.get(opening[-1], "")
    with pytest.raises(ModelError, match="nested"):
        parse_formula(opening * 200 + "x" + closing * 200)


@pytest.mark.parametrize("syntax", ["python", "maple", "mathematica"])
def test_an_exponent_in_braces_is_never_dropped(syntax):
    with pytest.raises(ModelError):
        parse_formula("x^{2}", syntax=syntax)


def test_a_syntax_that_is_named_is_kept_to():
    with pytest.raises(ModelError, match="operator"):
        parse_formula("2x", syntax="python")
    with pytest.raises(ModelError, match="did you mean latex"):
        parse_formula("x", syntax="latx")
    assert parse_formula("2e3", syntax="mathematica") == 2 * sp.Symbol("e3")
    assert parse_formula("ab", syntax="latex") == sp.Symbol("a") * sp.Symbol("b")


@pytest.mark.parametrize(
    "text",
    [
        r"\psi(u) = e^{-2u}, \qquad u \geq 0.",
        "ψ(u) = e^(−2u)",
        "Eq(psi(u), exp(-2*u))",
        r"\[Psi][u_] := Exp[-2 u]",
        "psi := u -> exp(-2*u);",
    ],
)
def test_an_equation(text):
    assert parse_formula(text) == sp.Eq(sp.Function("psi")(u), sp.exp(-2 * u))


def test_side_conditions_are_kept():
    assert parse_formula(r"1/t \quad (t > 1)") == sp.Piecewise((1 / t, t > 1))
    reading = read(r"w(u,t) = t^n, \quad u, t \ge 0,\ n = 1, 2, \ldots \text{ and } x \in [0, 1)")
    n = sp.Symbol("n")
    assert list(map(str, reading.conditions)) == ["u >= 0", "t >= 0", "n >= 1", "x >= 0", "x < 1"]
    assert (reading.links, reading.integers) == ((t**n,), (n,))
    with pytest.raises(ModelError):
        sr.Formula(r"1/t \text{ for } t > 1").evaluate({t: "1/2"})


def test_a_chain_and_its_label():
    reading = read(r"\Pr(T < \infty) &= 2(x+1) \\ &= 2x \\ &\quad + 2 \approx 2.0")
    assert (reading.links, reading.approximate) == ((2 * x + 2, 2 * x + 2, 2), True)
    assert reading.label.name == r"\Pr(T < \infty)"
    for identity in (r"\Gamma(n+1) = n!", r"c(1+x) = c + cx", r"x = \frac{x^2}{x}", r"I_0(x) = J_0(x)"):
        assert (read(identity).label, len(read(identity).links)) == (None, 2)


def test_a_row_with_a_left_side_is_no_factor_of_the_row_before():
    reading = read(r"\begin{align} f(u) &= e^{-k u} \\ k &= 2c \end{align}")
    assert reading.links == (sp.exp(-sp.Symbol("k") * u),)
    assert [definition.rhs for definition in reading.definitions] == [2 * c]
    with pytest.raises(ModelError, match="further equation"):
        read(r"(u+t)^2 &= u^2+2ut+t^2 \\ (u-t)^2 &= u^2-2ut+t^2")
    assert read("(u+t)^2 &= u^2+2ut+t^2").links[1] == u**2 + 2 * u * t + t**2


@pytest.mark.parametrize(
    "middle", [r"\Pr(T<\infty \mid U(0)=u)", r"\mathbb{E}\left[e^{-T}\mathbf{1}_{\{T<\infty\}}\right]"]
)
def test_a_probability_within_a_chain_is_a_further_label(middle):
    reading = read(rf"\psi(u) = {middle} = e^{{-cu}}")
    assert (reading.label, reading.links) == (sp.Function("psi")(u), (sp.exp(-c * u),))


def test_the_context_decides():
    f, big_r = sp.Function("f"), sp.Function("R")
    assert read(r"f(x-1)", "latex", Context(functions={"f": 1})).links == (f(x - 1),)
    assert read(r"f(x-1)", "latex", Context(parameters=["f"])).links == (sp.Symbol("f") * (x - 1),)
    assert read("R_1 + R(2)", context=Context(families=["R"])).links == (big_r(1) + big_r(2),)
    assert read("e^2", context=Context(e_is_symbol=True)).links == (sp.Symbol("e") ** 2,)
    assert read("e^(-Ru)", context=Context(["R", u])).links == (sp.exp(-sp.Symbol("R") * u),)
    names = sp.symbols("lam1 dR", positive=True)
    assert read(r"\lambda_1 R'", context=Context(names)).links == (names[0] * names[1],)
    signature = f(t, sp.Symbol("k", integer=True))
    assert read(r"f_2(x)", "latex", Context(signatures=[signature])).links == (f(x, 2),)


def test_decimals_are_kept_as_printed():
    reading = read(r"0.8500 e^{-0.85u} + 2", decimals=True)
    assert list(reading.decimals.values()) == ["0.8500", "0.85"]
    first, second = reading.decimals
    assert reading.links == (first * sp.exp(-second * u) + 2,)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"a_{10}, \quad a_0 = 0, \quad a_1 = 1, \quad a_{n+1} = a_n + a_{n-1}, \ n \ge 1", 55),
        (r"R_1 - 2R_2 \text{ where } R_{1,2} = 5 \pm \sqrt{b}, \ b = 4", 1),
        (r"\sum_{i=1}^2 i R_i^2 \text{ where } R_1, R_2 \text{ are the roots of } z^2 = 5z - 6", 22),
        (r"g(-3) \text{ with } g(x) = |x| + 1", 4),
        (r"\lfloor \operatorname{erf}(30) \rfloor", 0),
        (r"\frac{d}{dx} x^3", 12),
    ],
)
def test_definitions_are_run(text, value):
    formula = sr.Formula(text)
    assert formula.evaluate(dict.fromkeys(formula.free_symbols, 2)) == value


def test_definitions_are_written_out():
    y = sp.Symbol("y")
    assert parse_formula(r"a_6, \ a_0 = 2, \ a_n = 3a_{n-1}") == 2 * 3**6
    assert bare(parse_formula(r"g(y), \ g(x) = \int_0^1 xy\,dy").doit()) == y / 2
    roots = r"\sum_{i=1}^2 i R_i^2 \text{ where } R_1, R_2 \text{ are the roots of } z^2 = 5z - 6"
    assert parse_formula(roots).doit() == 22
    assert parse_formula("floor(erf(30))") == sp.floor(sp.erf(30), evaluate=False)


def test_names_that_cannot_be_written_out_stay_with_a_warning():
    with pytest.warns(UserWarning, match="holds a with no definition"):
        assert parse_formula(r"2a_1, \ a_n = a_{n+1}") == 2 * sp.Function("a")(1)
    formula = sr.CramerLundberg(sr.Erlang(3, rate=beta), intensity=lam, premium_rate=c).symbolic.ruin_probability(u)
    with pytest.warns(UserWarning, match="keeps its definitions"):
        assert sr.verify(parse_formula(formula.latex()), formula)


def test_a_greek_name_stays_the_keyword_of_an_export():
    module = {}
    exec(sr.Formula(sp.Symbol("β") * lam).to_python(), module)
    assert module["value"](β=2, lam=3) == 6


def test_roots_say_which_are_meant():
    (roots,) = read(r"\rho \text{ where } \rho \text{ is the root with the largest real part of } s^2 = c").definitions
    assert isinstance(roots, Roots)
    assert (roots.polynomial, roots.side, roots.number) == (roots.variable**2 - c, "right", 1)
    with pytest.raises(ModelError, match="say which"):
        read(r"R \text{ where } R \text{ is the root of } z^2 = 2")


def test_whatever_takes_a_formula_reads_it():
    law = sr.Erlang(2, rate=3)
    assert sr.FromDensity(r"f(x) = 9x e^{-3x}, \quad x > 0", "x").mean == law.mean
    assert sr.parse_law("fromdensity(9*x*e^(-3*x), x)").mean == law.mean
    assert sr.FromTransform("9 Power[3 + s, -2]", "s").mean == law.mean
    model = sr.CramerLundberg(law, intensity=2, premium_rate=3)
    assert model.gerber_shiu(1, 0, r"x y^{2}") == model.gerber_shiu(1, 0, "x*y**2")
    assert sr.inverse_laplace(r"\frac{1}{s+2}", "s", t).expr == sp.exp(-2 * t)
    assert sr.Formula("β*λ").evaluate({"β": 2, lam: 3}) == 6
    assert sr.Exponential(rate="β").rate == beta


def test_a_parameter_named_e_stays_one_in_a_law():
    law = sr.FromDensity("e**2*x*exp(-e*x)", "x")
    assert law.pdf(x).has(sp.Symbol("e") ** 2)
    assert sr.parse_law(repr(law)) == law
