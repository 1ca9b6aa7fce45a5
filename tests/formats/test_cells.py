import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bineq_env.formats.cells import (
    LIKELY_POINT,
    decimal_marks,
    guard_text,
    join_names,
    parse_number,
    parse_percent,
    split_names,
    unguard_text,
)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", "\t1", " =A1", "'=1"])
def test_formulas_are_guarded(text):
    assert guard_text(text) == "'" + text


def test_other_text_is_left_alone():
    assert [guard_text(text) for text in ("g1", "'s-Hertogenbosch", "a=b")] == ["g1", "'s-Hertogenbosch", "a=b"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.text("'=+-@ \ta", max_size=5))
def test_guarding_can_be_undone(text):
    assert unguard_text(guard_text(text)) == text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12,5", 12.5),
        ("0,125", 0.125),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1.234.567", 1234567),
        ("1,5E+03", 1500),
        ("\u22125", -5),
        ("\uff11\uff12", 12),
        *((text, None) for text in ("10²", "1,2,3", "12 5", "5%", "$5", "nan", "1_0", "-", "")),
    ],
)
def test_numbers_that_have_one_reading(text, value):
    assert parse_number(text) == value


def test_numbers_that_have_two():
    assert [parse_number("1,250", mark) for mark in ",."] == [1.25, 1250]
    assert [parse_number("1.250", mark) for mark in (",", ".", LIKELY_POINT)] == [1250, 1.25, 1.25]
    for text, mark in (("1,250", None), ("1.250", None), ("1,250", LIKELY_POINT)):
        with pytest.raises(ValueError, match=r"could mean 1\.250 or 1250"):
            parse_number(text, mark)
    assert decimal_marks(["1,250", "7", "g1"]) == set()
    assert decimal_marks(["1,250", "7,5"]) == {","}


def test_percentages():
    texts = ("90%", "0.7%", "92,5\u00a0%", "1,250%", "1e-3%", "90", "%", "5% of load")
    assert [parse_percent(text) for text in texts] == [0.9, 0.007, 0.925, 0.0125, 1e-5, None, None, None]


def test_lists_of_names():
    assert split_names('a b,c; "d, ""e""" \r\n5" pipe,') == ["a b", "c", 'd, "e"', '5" pipe']
    assert split_names('a, "b') is split_names('"a" b') is None


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text('a ,;"\n', max_size=4).filter(str.strip).map(str.strip), max_size=3))
def test_joining_names_can_be_undone(names):
    assert split_names(join_names(names, ())) == names
