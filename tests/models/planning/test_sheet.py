from pytest import approx

from models.conditions import Conditions
from models.planning.sheet import data_sheet

EXAMPLE = Conditions(120, 0.25, 3)


def test_table_7_3():
    sheet = data_sheet(EXAMPLE, 100, 8)

    def figures(*names):
        return [sheet.figures[name] for name in names]

    wear = figures(*(f"{zone}wear_mm" for zone in ("initial_", "nose_", "flank_", "notch_", "")))
    assert wear == approx([0.120, 0.207, 0.186, 0.189, 0.209], abs=5e-4)
    assert figures("life_min", "nose_life_min") == approx([13.5, 14.2], abs=0.05)
    new = figures(*(f"initial_{role}_force_n" for role in ("feed", "cutting", "radial")))
    assert new == approx([648, 1870, 556], abs=0.6)
    worn = figures(*(f"{role}_force_n" for role in ("feed", "cutting", "radial", "thrust")))
    assert worn == approx([823, 2071, 730, 1077], abs=1)
    assert figures("initial_vibration_mv", "initial_vibration_m_s2") == approx(
        [1.88, 3.69], abs=5e-3
    )
    assert figures("power_kw", "removal_rate_mm3_min") == approx([2071 / 500, 90_000], rel=1e-3)
    assert sheet.warnings == []


def test_cutting_in_steps_wears_no_more_than_in_one():
    stepped = data_sheet(EXAMPLE, 100, 1, before=[(EXAMPLE, 3), (EXAMPLE, 4)])
    assert stepped.figures == approx(data_sheet(EXAMPLE, 100, 8).figures)


def test_the_order_of_steps_does_not_change_the_wear():
    slow = Conditions(70, 0.2, 2)
    one, other = (
        data_sheet(slow, 100, 20, [(EXAMPLE, 4)]),
        data_sheet(EXAMPLE, 100, 4, [(slow, 20)]),
    )
    assert one.figures["wear_mm"] == approx(other.figures["wear_mm"])
    assert one.figures["wear_mm"] > data_sheet(EXAMPLE, 100, 4).figures["wear_mm"]


def test_a_new_edge_has_its_initial_forces():
    figures = data_sheet(EXAMPLE, 100, 0).figures
    assert figures["cutting_force_n"] == figures["initial_cutting_force_n"]


def test_what_the_tests_did_not_cover_is_flagged():
    sheet = data_sheet(Conditions(300, 0.25, 3), 600, 8)
    for words in ("speed 300", "diameter 600", "no positive amplitude", "past the edge's"):
        assert any(words in warning for warning in sheet.warnings)
    assert sheet.figures["initial_vibration_mv"] is None
