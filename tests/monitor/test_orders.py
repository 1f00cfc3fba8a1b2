import pytest
from pydantic import ValidationError

from drivers.control import ControlReading, ControlReport, Orders
from monitor.cnc.orders import OrderPlanner
from monitor.settings.schema import Settings
from tests.support.bench import breaking, healthy
from tests.support.live import wait_for
from tests.support.modbus import ModbusDevice
from tests.support.mtconnect import StreamingAgent

LINKS = {"linuxcnc": {}, "relays": {"port": "/dev/none", "expired_coil": 0}}
FEEDING = ControlReading(
    ControlReport("1", running=True, spindle_rpm=1000, diameter_mm=50), feed_scalable=True
)
RAPID = FEEDING._replace(feed_scalable=False)


def desk_for(limits=None, **act):
    settings = Settings(act={"test_mode": False, **act}, limits=limits or {}, **LINKS)
    return OrderPlanner(settings.act, settings.limits)


def edge(position, state="ok", wear_mm=None, finishes=None, number=1):
    names = {"edge": f"{position}-{number}", "position": position}
    return {**names, "state": state, "wear_mm": wear_mm, "finishes_next_part": finishes}


def told(desk, *edges, can_see=True, unit="N"):
    desk.take_status({"edges": edges, "can_see": can_see, "load_unit": unit})
    return desk.orders


def test_with_nothing_switched_on_nothing_is_asked():
    desk = desk_for({"max_cutting_force_n": 100})
    desk.take_stop(True)
    told(desk, edge("T1", "change", 0.4))
    desk.take_load(FEEDING, (0, 900, 0), 1.0)
    assert (desk.orders, desk.order_message()) == (Orders(), None)


def test_sisters_are_taken_in_turn_and_a_tool_expires_when_none_is_left():
    desk = desk_for(sisters={"T1": ["T3", "T4"]}, tool_expired=True)
    short, worn = edge("T1", finishes=False), edge("T3", "change")
    assert told(desk, edge("T1", "warn", finishes=True)) == Orders()
    assert told(desk, short) == Orders(sisters={1: 3})
    assert desk.order_message()["reason"] == "T3 stands in for T1."
    assert told(desk, short, worn) == Orders(sisters={1: 4})
    assert told(desk, short, worn, edge("T4", "change")) == Orders(False, True, sisters={1: 4})
    assert told(desk, edge("T1", number=2), worn) == Orders()
    assert told(desk, edge("T2", "change")) == Orders(tool_expired=True)


def test_the_offset_follows_wear_to_its_clamp_stands_while_unknown_and_ends_with_the_edge():
    desk = desk_for(wear_offset={"T2": 0.1, "T5": -0.1}, max_wear_offset_mm=0.03)
    offsets = [
        told(desk, edge("T2", wear_mm=mm, number=number)).wear_offsets_mm.get(2)
        for mm, number in [(0.12, 1), (0.126, 1), (None, 1), (2.0, 1), (None, 2)]
    ]
    assert offsets == [-0.012, -0.012, -0.012, -0.03, None]
    assert told(desk, edge("T5", wear_mm=0.2), edge("x", wear_mm=0.2)).wear_offsets_mm == {5: 0.02}


@pytest.mark.parametrize(
    ("limits", "unit", "load"),
    [
        ({"max_cutting_force_n": 1000}, "N", (0, -1250, 0)),
        ({"max_thrust_n": 400, "max_cutting_force_n": 2000}, "N", (300, 1250, 400)),
        ({"max_power_kw": 2.618}, "N", (0, 1250, 0)),  # at 157 m/min
        ({"max_power_kw": 4}, "kW", (0, 5, 0)),
    ],
)
def test_the_nearest_limit_sets_the_feed(limits, unit, load):
    desk = desk_for(limits, adaptive_feed=True)
    told(desk, unit=unit)
    desk.take_load(FEEDING, load, 1.0)
    assert desk.orders.feed_scale == pytest.approx(0.77, abs=0.01)


def test_an_unknown_load_moves_nothing_and_the_feed_is_given_back_after_that_move():
    desk, scales = desk_for({"max_cutting_force_n": 1000}, adaptive_feed=True), []
    steps = [(True, FEEDING, 1250), (True, RAPID, 0), (False, FEEDING, 4000), (False, FEEDING, 0)]
    for at_s, (can_see, reading, force_n) in enumerate([*steps, (False, RAPID, 0), steps[2]]):
        told(desk, can_see=can_see)
        desk.take_load(reading, (0, force_n, 0), at_s)
        scales.append(desk.orders.feed_scale)
    assert scales == [0.769, 1, 0.769, 0.769, 1, 1]


def test_adaptive_feed_says_so_when_no_limit_fits_the_sensor():
    desk = desk_for({"max_power_kw": 4}, adaptive_feed=True)
    told(desk, unit="%")
    desk.take_load(FEEDING, (0, 90, 0), 1.0)
    assert desk.orders == Orders()
    assert "Adaptive feed is off" in desk.fields()["summary"]
    assert not desk.fields()["adaptive_feed"]


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"act": {"hold": True}, "cnc": {"url": "http://127.0.0.1:1"}}, "act.hold needs"),
        ({"act": {"tool_expired": True}, "linuxcnc": {}}, "needs relays.expired_coil"),
        ({"act": {"adaptive_feed": True}, **LINKS}, "needs a force or a power"),
        ({"act": {"sisters": {"T1": "T3", "T2": "T3"}}, **LINKS}, "T3 is listed more than once"),
        ({"act": {"sisters": {"rougher": "T3"}}, **LINKS}, "such as T3"),
        ({"linuxcnc": {"bridge": "lathe"}}, "give HOST:PORT"),
    ],
)
def test_an_order_that_could_not_work_is_refused(sections, words):
    with pytest.raises(ValidationError, match=words):
        Settings(**sections)


def test_relays_beside_an_agent_are_driven_only_when_live_and_a_frozen_agent_is_noticed(shop):
    with ModbusDevice() as module, StreamingAgent() as agent:
        relays = {"port": module.port, "hold_coil": 0, "expired_coil": 1, "timeout_s": 10}
        links, act = {"cnc": {"url": agent.url}, "relays": relays}, {"hold": True}
        agent.set(tool="3")
        rig, daemon = shop.running(**links, act=act)
        rig.play(healthy(6.0), speedup=5.0, wait=False)
        assert "felt a cut while the CNC said" in daemon.wait_state("cannot_see")["reason"]
        agent.set(running=True, spindle_rpm=600, feed_mm_rev=0.25)
        wait_for(lambda: daemon.status()["can_see"])

        rig.play(breaking())
        assert daemon.heard.wait("order", hold=True)["reason"] == "Test mode: Feed held."
        daemon.stop()
        assert module.coil_writes == []

        act |= {"test_mode": False, "tool_expired": True}
        daemon = shop.daemon(**links, act=act).start()
        wait_for(lambda: module.coil(0) and module.coil(1))
        daemon.ask("new_edge", position="T3")
        wait_for(lambda: not module.coil(0) and not module.coil(1))
        module.power_off()
        assert "would not reach" in daemon.heard.wait("alarm", code="output_fault")["reason"]
        daemon.stop()
        assert "Test mode: Feed held." in daemon.cli("history", "--kind", "order", "--csv").stdout
