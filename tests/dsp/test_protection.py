"""Ways in which a breakage, a crash or chatter went unseen."""

import json

import numpy as np
import pytest

from dsp.features import SuddenEvent
from monitor.errors import InputError
from tests.support.bench import NO_VIBRATION, Bench, breaking, healthy
from tests.support.commands import lathewatch, outside_data
from tests.support.signals import (
    RATE_HZ,
    make_chain,
    one_cut,
    only,
    run,
    shaped,
    sudden_codes,
    times_s,
)


def stepped(at_s, share=(1.5, 1, 1.5), level=1.0):
    return one_cut((at_s, 1), (at_s + 0.0005, share)) * level


@pytest.mark.parametrize("ramp_s", [0.02, 0.05, 0.1, 0.6])
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("in_cut", [True, False])
def test_a_crash_along_one_axis_is_no_broken_wire(ramp_s, axis, in_cut):
    for at_s in (3, 3.0013, 3.0027):
        forces_n = shaped(4, {1: 0, 1.1: 0.5 * in_cut})
        forces_n[:, axis] += np.interp(times_s(4), [at_s, at_s + ramp_s], [0, 8000])
        events = only(SuddenEvent, run(forces_n))
        assert "overload" in [event.code for event in events]
        assert events[0].at_s < at_s + ramp_s + 0.02


def hum(mains_hz, orders=(1, 3, 5)):
    phases = 2 * np.pi * mains_hz * times_s(10)[:, None]
    return sum(np.sin(order * phases + order) * (80, 170, 80) / order for order in orders)


@pytest.mark.parametrize(("mains_hz", "orders"), [(49.7, (1, 3, 5)), (60.2, (1, 2, 3)), (50, (2,))])
def test_hum_is_taken_off_and_delays_no_stop(mains_hz, orders):
    for at_s in (5.003, 6.011, 7.017):
        chain, forces_n = make_chain(), np.vstack([shaped(3, {0: 0}), stepped(at_s - 3, level=0.5)])
        (event,) = only(
            SuddenEvent, run(forces_n[: 10 * RATE_HZ] + hum(mains_hz, orders), chain=chain)
        )
        assert (event.code, chain.load.hum.mains_hz) == ("breakage", round(mains_hz, -1))
        assert 0 < event.at_s - at_s <= 0.02
    assert sudden_codes(run(one_cut() * 0.5 + hum(mains_hz, orders))) == []


def test_hum_changes_nothing_with_the_block_size():
    forces_n, chain = stepped(5) + hum(50), make_chain()
    in_pieces = [one for piece in np.array_split(forces_n, 777) for one in chain.push_force(piece)]
    assert only(SuddenEvent, in_pieces) == only(SuddenEvent, run(forces_n))


def test_steps_are_found_under_measured_hum():
    air = np.loadtxt(outside_data("iitg/air.csv"), delimiter=",", skiprows=1, usecols=(1, 3, 2))
    # Whole periods of it, at a fifth of its rate.
    measured = np.tile(air[1000:15000:5], (8, 1))[: 10 * RATE_HZ]
    for at_s in np.linspace(2.5, 8, 6):
        (event,) = only(SuddenEvent, run(stepped(at_s, level=0.6) + measured))
        assert (event.code, event.at_s) == ("breakage", pytest.approx(at_s + 0.012, abs=0.012))


@pytest.mark.parametrize("name", ["chatter_325rpm", "chatter_420rpm", "calm_550rpm", "air"])
def test_measured_chatter_is_named_from_the_entry(name):
    lines = lathewatch("replay", outside_data(f"iitg/{name}.csv"), "--json").stdout.splitlines()
    messages = [json.loads(line) for line in lines]
    raised = [m for m in messages if m["kind"] == "alarm" and m["state"] == "unacknowledged"]
    assert {m["code"] for m in raised} - {"no_zero"} == (
        {"chatter"} if "chatter" in name else set()
    )
    assert min((m["at_s"] for m in raised if m["code"] == "chatter"), default=0) < 1.5
    assert next(m for m in messages if m["kind"] == "status")["hum_hz"] == 50


def swinging(frequency_hz, share):
    return one_cut() * (1 + share * np.sin(2 * np.pi * frequency_hz * times_s(10)))[:, None]


def test_chatter_need_not_grow_and_run_out_and_a_spline_are_none():
    assert only(SuddenEvent, run(swinging(173, 0.6)))[0][:2] == (
        "chatter",
        pytest.approx(1.8, abs=0.5),
    )
    assert sudden_codes(run(swinging(173, 0.1))) == sudden_codes(run(swinging(25, 0.6))) == []
    chain = make_chain()
    chain.set_spindle(173 / 8)
    assert sudden_codes(run(swinging(173, 0.6), chain=chain)) == []


@pytest.mark.parametrize("rate_hz", [10, 20, 50])
def test_a_slow_converter_stops_as_soon_as_its_rate_allows(rate_hz):
    forces_n = stepped(5.001, (2, 1, 2))[:: RATE_HZ // rate_hz]
    (event,) = only(SuddenEvent, run(forces_n, chain=make_chain(rate_hz=rate_hz)))
    assert (event.code, event.at_s <= 5 + 4.01 / rate_hz) == ("breakage", True)


@pytest.mark.parametrize("level", [0.07, 0.1, 0.14, 0.3])
@pytest.mark.parametrize("swing", [0, 0.2, 0.8])
def test_a_step_of_half_is_caught_or_the_guard_says_that_it_is_off(level, swing):
    ripple = (1 + swing * np.sin(2 * np.pi * 95 * times_s(10)))[:, None]
    forces_n, chain = stepped(5, level=level) * ripple, make_chain()
    run(forces_n[: 5 * RATE_HZ], chain=chain)
    why_off = chain.why_off()["breakage"]
    caught = "breakage" in sudden_codes(run(forces_n[5 * RATE_HZ :], chain=chain))
    assert caught or why_off
    assert not why_off or swing or level < 0.12


@pytest.mark.parametrize("command", ["conditions", "new_edge", "select_edge"])
def test_breakage_stays_armed_through_whatever_is_told(command):
    bench = Bench(NO_VIBRATION).play(healthy(2))
    for index, chunk in enumerate(bench.signals.cut(breaking(6), 0.1)):
        fields = {
            "conditions": {"speed_m_min": 100 * 0.95**index},
            "select_edge": {"position": "T2"},
        }
        if command == "conditions" or index == 29:
            bench.command(command, **fields.get(command, {}))
        bench.feed([chunk])
    assert len(bench.stops) == 1


def test_an_edge_s_id_means_its_position():
    bench = Bench(NO_VIBRATION).play(breaking())
    assert bench.command("new_edge", position="T1-1")["edge"] == "T1-2"
    assert (len(bench.status()["edges"]), bench.status()["stop"]) == (1, False)
    with pytest.raises(InputError, match="T1 holds T1-2"):
        bench.command("new_edge", position="T1-1")


def test_a_speed_mistyped_and_corrected_changes_nothing():
    bench = Bench(NO_VIBRATION).play(healthy(60))
    before = bench.wear()
    for speed_m_min in (1040, 104):
        bench.command("conditions", speed_m_min=speed_m_min)
    ignored = dict.fromkeys(("seq", "time"))
    assert (bench.wear() | ignored, bench.alarms()) == (before | ignored, {})
