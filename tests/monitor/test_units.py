import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.units import Units

INCH = Units("inch")


@pytest.mark.parametrize(
    ("metric", "inch"),
    [
        ("Wear is 0.23 mm; the limit is 0.254 mm.", "Wear is 0.009 in; the limit is 0.0100 in."),
        ("Force jumped from 445 to 4448 N.", "Force jumped from 100 to 1000 lbf."),
        ("speed 304.8 m/min, feed 0.254 mm/rev", "speed 1000 sfm, feed 0.0100 ipr"),
        ("Keep the power under 7.457 kW", "Keep the power under 10.0 hp"),
        ("measured at 0.02 mm", "measured at 0.0008 in"),
        ("T1 N, 5 Nm, 12 mm/min, up 29% in 11.2 min", "T1 N, 5 Nm, 12 mm/min, up 29% in 11.2 min"),
    ],
)
def test_a_sentence_in_inches(metric, inch):
    assert INCH.reword(metric) == inch
    assert Units().reword(metric) == metric


def test_only_our_own_sentences_are_reworded():
    row = {"reason": "at 25.4 mm", "note": "at 25.4 mm", "wear_mm": 25.4}
    assert INCH.reword_sentences({"rows": [row]}) == {"rows": [row | {"reason": "at 1.000 in"}]}


@given(st.floats(1e-4, 1e4), st.sampled_from(["mm", "mm/rev", "m/min", "N", "kW", "A"]))
def test_what_is_shown_can_be_taken_back(value, unit):
    assert INCH.take(INCH.show(value, unit), unit) == pytest.approx(value)


def test_a_row_for_a_table():
    row = {"wear_mm": 0.254, "feed_mm_rev": None, "cutting_force_n": 4448.2, "time_min": 2.0}
    assert INCH.row(row) == {
        "wear_in": 0.01,
        "feed_ipr": None,
        "cutting_force_lbf": 1000,
        "time_min": 2.0,
    }
    assert Units().row(row) == row
