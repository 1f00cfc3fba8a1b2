"""What the fit reads out of made-up tools whose truth is known."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from models.conditions import Conditions
from models.errors import ModelError
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.findings import about_more_tools, about_signals
from models.wear.fitting import fit_profile
from models.wear.interface import Observation
from models.wear.signals import AMPLITUDE, CUTTING, FEED, RADIAL
from models.wear.training import ToolRecord, prepare
from models.wear.weighing import forms, rise_ceilings, signals_that_follow_wear

CUT, LIMIT_MM = Conditions(120, 0.2, 2.0), 0.3


def tool(name, life_min=20, read_at=(0.25, 0.5, 1.2), power=0.5, start=0.0, rises=(0, 0, 0)):
    """Wear grows as a power of time. `rises` are each force's ln rise at the limit."""

    def wear(share):
        return (start + (1 - start) * share) ** power

    def forces_n(share):
        return (np.exp(np.multiply(rises, wear(share))) * (300, 1000, 400)).tolist()

    shares = (np.arange(1, round(20 * max(read_at)) + 1) / 20).tolist()
    cuts = [Observation(share * life_min, CUT, *forces_n(share)) for share in shares]
    return ToolRecord(str(name), cuts, [(at * life_min, LIMIT_MM * wear(at)) for at in read_at])


def three(**how):
    return [tool(name, **how) for name in "abc"]


@pytest.mark.parametrize("power", [0.3, 0.5, 1.0])
def test_wear_between_readings_follows_the_tools_own_power_of_time(power):
    [first, *_], notes = prepare(three(power=power), LIMIT_MM)
    assert first.wears == pytest.approx((first.times_min / 20) ** power) and notes == []
    assert (first.life_min, first.life_doubt) == (pytest.approx(20), 0)
    at_5, at_7, at_10, at_11, at_17 = first.trust[[4, 6, 9, 10, 16]]
    assert at_5 == at_10 == 1 and at_17 < min(at_7, at_11) <= max(at_7, at_11) < 1


def test_where_the_forces_leapt_between_two_readings_most_of_the_wear_came_then():
    record = tool("a", read_at=(0.25, 1.0), power=1.0)
    cuts = [replace(c, cutting_force_n=2500.0) if c.time_min > 18.5 else c for c in record.cuts]
    [leapt, *_], _ = prepare([replace(record, cuts=cuts), *three(power=1.0)[1:]], LIMIT_MM)
    assert 0.3 < leapt.wears[17] < 0.45 and 0.95 < leapt.wears[18] < 1


@pytest.mark.parametrize("power", [0.8, 1.2])
def test_a_life_that_did_not_end_is_extrapolated_and_said_to_be(power):
    tools, notes = prepare([*three(power=power), tool("d", 30, (0.3, 0.6), power)], LIMIT_MM)
    assert tools[3].life_min == pytest.approx(30)
    assert tools[3].life_doubt == pytest.approx(-math.log(0.6) / 2, abs=1e-4)
    assert notes == ["life extrapolated, as the limit was not reached: tool d"]


@pytest.mark.parametrize("first_reading", [0.0, 0.05])
def test_a_worn_start_is_found_with_the_share_of_life_that_it_had_used(first_reading):
    second_hand = tool("d", 10, (first_reading, 0.5, 1.2), start=0.5)
    tools, notes = prepare([*three(), second_hand], LIMIT_MM)
    assert [one.start_share for one in tools] == pytest.approx([0, 0, 0, 0.49], abs=0.02)
    assert notes == ["taken to have started worn: tool d"]


def test_a_tool_that_runs_in_fast_and_then_holds_did_not_start_worn():
    plateau = replace(tool("d"), readings=[(4, 0.27), (20, 0.3), (24, 0.33)])
    assert prepare([*three(), plateau], LIMIT_MM)[1] == []


def test_tools_that_cannot_teach_are_named_up_to_eight():
    unread = [replace(tool(number), readings=[(5, 0.0)]) for number in range(10)]
    untold = replace(tool("x"), cuts=[replace(cut, conditions=None) for cut in tool("x").cuts])
    assert prepare([*three(), *unread, untold], LIMIT_MM)[1] == [
        "left out for having no cut with conditions before the last reading: tool x",
        "left out for having no wear_mm above zero after cutting: "
        "tools 0, 1, 2, 3, 4, 5, 6, 7 and 2 more",
    ]


@pytest.mark.parametrize(
    ("taken_mm", "refused_mm", "words"), [(0.65, 0.67, "under half"), (0.101, 0.099, "far past")]
)
def test_a_limit_far_from_every_reading_is_refused(taken_mm, refused_mm, words):
    assert len(prepare(three(), taken_mm)[0]) == 3
    with pytest.raises(ModelError, match=words):
        prepare(three(), refused_mm)


def test_a_signal_must_rise_with_wear_and_one_that_falls_needs_many_more_tools():
    def chosen(count):
        records = [tool(name, rises=(0.3, 0, -0.3)) for name in range(count)]
        return signals_that_follow_wear(prepare(records, LIMIT_MM, 1)[0])

    assert chosen(2) == ([FEED], [CUTTING, RADIAL])
    assert chosen(3) == ([FEED, RADIAL], [CUTTING])


@pytest.mark.parametrize(
    ("field", "channel", "seen_on", "is_used"),
    [
        ("feed_force_n", FEED, 2, False),
        ("feed_force_n", FEED, 3, True),
        ("amplitude_mv", AMPLITUDE, 7, False),
        ("amplitude_mv", AMPLITUDE, 8, True),
    ],
)
def test_of_nine_tools_three_must_have_a_force_and_eight_vibration(
    field, channel, seen_on, is_used
):
    def record(number):
        cuts = [
            replace(cut, **{field: 100 + cut.time_min if number < seen_on else None})
            for cut in tool(number).cuts
        ]
        return replace(tool(number), cuts=cuts)

    following, _ = signals_that_follow_wear(prepare([*map(record, range(9))], LIMIT_MM)[0])
    assert following == [channel] * is_used


def test_regressions_are_made_of_time_alone_each_signal_and_all_together():
    def groups(*channels):
        return {form.channels for form in forms(channels, levels=True)}

    assert groups(FEED) == {(), (FEED,)}
    assert groups(FEED, RADIAL) == {(), (FEED,), (RADIAL,), (FEED, RADIAL)}
    assert not any(form.by_level for form in forms([FEED], levels=False))


def test_running_in_hardly_shows_in_the_forces_so_they_say_less_before_the_first_reading():
    def say(leap_min, row):
        record = tool("a", read_at=(0.5, 1.0), power=1.0)
        cuts = [
            replace(c, cutting_force_n=2e3) if c.time_min > leap_min else c for c in record.cuts
        ]
        [leapt, *_], _ = prepare([replace(record, cuts=cuts), *three(power=1.0)[1:]], LIMIT_MM)
        return (row + 1) / 20 - leapt.wears[row]

    assert say(7.5, 5) == pytest.approx(say(17.5, 15) / 2) and say(7.5, 5) > 0.05


def test_a_ceiling_lies_a_quarter_above_the_highest_rise_within_the_limit():
    records = [
        tool(name, power=1.0, rises=(rise, 0, 0)) for name, rise in enumerate((0.2, 0.4, 0.3))
    ]
    early = tool("early", read_at=(0.25, 0.5), power=1.0, rises=(0, 0, 0.6))
    ceilings = rise_ceilings(prepare([*records, early], LIMIT_MM)[0], (FEED, CUTTING, RADIAL))
    assert ceilings[::2] == pytest.approx((1.25 * 0.4 * 0.95, 1.25 * 0.6 * 0.9), rel=0.02)
    assert 0.02 < ceilings[1] < 0.2


LIVES_MIN = 20 * np.exp(0.3 * np.array([-1.3, -0.7, -0.2, 0.2, 0.7, 1.3]))
READ_AT = (0.1, 0.3, 0.6, 0.9, 1.2)


@cache
def fit():
    records = [tool(i, life, READ_AT, rises=(0.4, 0.1, 0.5)) for i, life in enumerate(LIVES_MIN)]
    return fit_profile(records, LIMIT_MM, "made up")


def test_the_fit_finds_the_life_its_scatter_and_each_forces_curve():
    profile = fit().profile
    assert profile.expected_life(CUT) == pytest.approx((20, 0.3), rel=0.08)
    assert profile.fitted_on == tuple("012345") == tuple(fit().errors_mm)
    at_limit = [np.interp(1, profile.forces.wears, curve) for curve in profile.forces.curves]
    assert at_limit == pytest.approx(np.multiply((0.4, 0.1, 0.5), 1 - 0.05**0.5), abs=0.005)
    assert 0 < fit().wear_error_mm == pytest.approx(np.mean([*fit().errors_mm.values()]), rel=0.1)


@pytest.mark.parametrize("life_min", [15, 27])
def test_a_further_tool_of_that_shop_is_followed_and_called_near_its_limit(life_min):
    estimator = make_estimator(EstimatorOptions(), fit().profile)
    for cut in tool("x", life_min, rises=(0.4, 0.1, 0.5)).cuts:
        estimate, share = estimator.update(cut), cut.time_min / life_min
        assert estimate.wear_mm == pytest.approx(LIMIT_MM * share**0.5, abs=0.02)
        if 0.2 < share < 0.8:
            assert (
                estimate.remaining_low_min < life_min - cut.time_min < estimate.remaining_high_min
            )
        assert share > 0.8 or estimate.state != "change"
        assert share < 1.05 or estimate.state == "change"


def test_the_error_on_left_out_tools_is_taken_at_the_readings_alone():
    records = [tool(i, life, (0.1, 1.2), rises=(0.4, 0.1, 0.5)) for i, life in enumerate(LIVES_MIN)]
    whole = fit_profile(records, LIMIT_MM, "all")
    others = fit_profile(records[1:], LIMIT_MM, "all but one").profile
    estimator = make_estimator(EstimatorOptions(), others)
    wears_mm = {cut.time_min: estimator.update(cut).wear_mm for cut in records[0].cuts}
    errors_mm = [abs(wears_mm[time_min] - read_mm) for time_min, read_mm in records[0].readings]
    assert whole.errors_mm["0"] == pytest.approx(np.mean(errors_mm), rel=0.15)


def test_the_findings_rank_the_signals_against_time_alone():
    wanted = forms([FEED, RADIAL], levels=True)
    by_form = {((), True): 0.1, ((), False): 0.1, ((FEED,), True): 0.097, ((FEED,), False): 0.097}
    by_form |= {((RADIAL,), True): 0.07, ((RADIAL,), False): 0.02}
    errors_mm = [9] * 3 + [by_form.get((form.channels, form.by_level), 9) for form in wanted]
    weights = np.full(len(errors_mm), 0.5)
    assert about_signals(wanted, [CUTTING, AMPLITUDE], weights, lambda w: w @ errors_mm) == [
        "Radial force helps: 0.060 mm off with it, against 0.100 by time alone. "
        "Its rise says more than its level.",
        "Feed force adds little: 0.097 mm off with it, against 0.100 by time alone.",
        "Cutting force is not used: it does not follow wear on enough of the tools.",
        "Vibration counts for little: it does not follow wear on enough of the tools.",
    ]


def test_twice_the_tools_halve_the_gap_to_what_endless_tools_would_give():
    assert about_more_tools(6, 0.08, 0.04) == (
        "6 more tools should bring the error to about 0.070 mm, "
        "and no number of them much below 0.060 mm."
    )
    for errors_mm in ((0.08, 0.07), (0.08, 0.09), (0.0008, 0.0)):
        assert "help little" in about_more_tools(6, *errors_mm)
