from dataclasses import replace

import pytest

from monitor.core.alarms import SUDDEN
from monitor.demo import measured_passes
from monitor.errors import InputError
from tests.support.bench import NO_VIBRATION, Bench, breaking, conditions_of, healthy
from tests.support.commands import long_case

FAILS_IN_CUT = {4: 16, 13: 3, 19: 3, 24: 27}
USUAL_TOOLS = {1, 9, 16, *FAILS_IN_CUT}


@pytest.mark.parametrize("tool", [n if n in USUAL_TOOLS else long_case(n) for n in range(1, 25)])
@pytest.mark.quick_cases(1)
def test_each_simulated_tool_alarms_at_its_failure_and_nowhere_else(tool, long_run):
    passes = measured_passes(str(tool))
    if not long_run:  # every entry, exit and level, without the minutes between them
        passes = [replace(one, duration_s=5) for one in passes]
    bench = Bench(seed=tool, conditions=conditions_of(passes[0])).play(*passes)
    cuts = bench.messages("cut")
    assert len(cuts) == len(passes)
    sudden = [alarm for alarm in bench.messages("alarm") if alarm["code"] in SUDDEN]
    if tool not in FAILS_IN_CUT:
        assert (sudden, bench.stops) == ([], [])
        return
    cut = cuts[FAILS_IN_CUT[tool] - 1]
    assert sudden[0]["code"] == "breakage"
    assert sudden[0]["at_s"] == pytest.approx((cut["start_s"] + cut["end_s"]) / 2, abs=0.1)
    assert bench.stops


def test_breakage_latches_through_acknowledgement_and_later_cuts_until_it_is_reset():
    bench = Bench(NO_VIBRATION).play(healthy(30), breaking(1))
    bench.command("ack")
    bench.play(healthy())
    assert (bench.status()["state"], bench.status()["stop"]) == ("broken", True)
    assert (bench.wear()["remaining_min"], bench.alarms()["breakage"]) == (0, "acknowledged")
    bench.command("reset")
    assert (bench.status()["state"], bench.status()["stop"], bench.alarms()) == ("ok", False, {})
    with pytest.raises(InputError, match="no breakage is latched"):
        bench.command("reset")


def test_overload_holds_the_stop_until_it_is_acknowledged():
    bench = Bench(NO_VIBRATION, signal={"sudden": {"overload_n": 1000}}).play(healthy())
    assert (bench.alarms(), bench.status()["stop"]) == ({"overload": "returned"}, True)
    bench.command("ack")
    assert not bench.status()["stop"]


def test_chipping_asks_for_a_look_and_stops_nothing():
    chipped = replace(breaking(8), force_n=(560, 1260, 610))
    bench = Bench(NO_VIBRATION, wear={"profile": "none"}).play(chipped)
    assert (bench.raised(), bench.status()["state"], bench.stops) == (["chipping"], "warn", [])
    bench.command("ack")
    assert bench.status()["state"] == "ok"
