import numpy as np
import pandas as pd
import pytest
import sympy as sp

from menucost_lite import errors, problems, symbolic
from menucost_lite.problems._key import declared, pack

S, lam, beta, pi = symbolic.parameters("S lambda beta pi")
RIGHT = sp.sqrt(S * lam) / (1 - beta * pi)
problems.expect(RIGHT, points=1, hint="Think.", mistakes={"Myopic.": RIGHT.subs(beta, 0)})
problems.expect([0.25, -3], points=1, hint="Count.", rtol=0.01)
check = problems.Checker(pack({"formula": declared[-2], "pair": declared[-1]}))
s, ell, b, p, x = sp.symbols("S lam β \\pi x")


# Numbered, not named: two symbols of one name print in an order that varies between processes.
@pytest.mark.parametrize(
    "answer",
    [
        RIGHT,
        sp.sqrt(s) * ell**0.5 / (1 - b * p),
        sp.exp((sp.log(s) + sp.log(ell)) / 2) * (1 + b * p) / (1 - b**2 * pi**2),
        RIGHT * (sp.sin(x) ** 2 + sp.cos(x) ** 2),
        RIGHT + S - s,
        sp.Eq(x, RIGHT),
        [RIGHT],
        sp.sqrt(s * ell) * sp.Sum((b * p) ** sp.Symbol("j"), (sp.Symbol("j"), 0, sp.oo)),
        sp.Integral(RIGHT * 2 * x, (x, 0, 1)),
        sp.Derivative(sp.Rational(2, 3) * s * RIGHT, s),
        "sqrt(S*lambda)/(1 - beta*pi)",
        "(S*λ)^(1/2) / (1 − β*π)",
    ],
)
def test_an_equivalent_formula_is_right(answer):
    assert check("formula", answer) is None


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (..., "no answer yet"),
        (-RIGHT, "signs"),
        (2 * RIGHT, "constant factor"),
        (RIGHT * (1 + beta / 10**6), "^Hint: Think"),
        (sp.sqrt(S * lam) * (1 + beta * pi), "^Hint"),
        (RIGHT.subs(beta, 0), "^Myopic"),
        (RIGHT.subs(pi, sp.pi), "should depend on a symbol called pi"),
        (RIGHT * x, "not depend on a symbol called x"),
        (RIGHT / 0, "not finite"),
        (0.5, "should depend"),
        ("S +", "cannot be read"),
        (sp.Function("f")(S), "cannot be read"),
        (object(), "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_formula_gets_a_hint_and_not_the_answer(answer, message):
    with pytest.raises(problems.WrongAnswer, match=message) as caught:
        check("formula", answer)
    assert "sqrt" not in str(caught.value)


@pytest.mark.parametrize(
    "answer", [(0.252, -2.98), np.array([[0.25, -3]]), pd.Series([0.25, -3]), [sp.S(1) / 4, -3]]
)
def test_numbers_within_the_tolerance_are_right(answer):
    assert check("pair", answer) is None


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0.2526, -3], "close"),
        ([25, -300], "percent"),
        (0.25, "2 number"),
        ([np.nan, -3], "not finite"),
        ([x, 1], "numerical"),
    ],
)
def test_other_numbers_are_not(answer, message):
    with pytest.raises(problems.WrongAnswer, match=message):
        check("pair", answer)


def test_an_author_cannot_list_the_answer_as_a_mistake_or_leave_the_reals():
    with pytest.raises(errors.ModelError, match="within the tolerance"):
        problems.expect(1.0, points=1, hint="", rtol=0.01, mistakes={"No.": 1.001})
    with pytest.raises(errors.ModelError, match="domain"):
        problems.expect(sp.log(S - 1), points=1, hint="")


def test_a_key_of_the_first_format_still_opens():
    old = problems.Checker(FIRST_FORMAT)
    assert old("formula", RIGHT) is None
    with pytest.raises(problems.WrongAnswer):
        old("formula", RIGHT + 1)
    with pytest.raises(ValueError, match="damaged"):
        problems.Checker(FIRST_FORMAT[:-9])


FIRST_FORMAT = """
1:eNotT8tuwzAM+5XA5zaw9bCs/cZ2K3ZwsGwL6jRDkxYYgvz7ZGMnkRQlUbv7XO7zo2T30u1u/Z2HpayGL+7VnTo3jFuute
R5+GjoZ3LvVu759jVW434Ye+byaOwS+sCRmJBC8JFJT53vMUlUFUnKItarGgGZ6kEB1HtMzcdKCUWBfSICqBowImAIZEvU/G
02RRAQRB9FJXGbFfFsRruLSChVY4LESRGSXePALfi2FAsaxrO3bO57um1G3ZuBa18fnKd1y9f/347jDx9oRtA=
"""
