import contextlib

import pytest

from tests.support.live import LiveDaemon, wait_for
from tests.support.modbus import ModbusDevice
from tests.support.mtconnect import StreamingAgent


@pytest.mark.parametrize("kind", ["cnc", "modbus"])
def test_a_lathe_runs_on_the_controls_load_or_on_a_meter(tmp_path, kind):
    with ModbusDevice() as meter, StreamingAgent() as agent:
        device = {"kind": kind}
        if kind == "modbus":
            device |= {
                "port": meter.port,
                "channel": "spindle_load",
                "table": "input",
                "address": 0,
            }

        def draw(load_pct):
            agent.set(load_pct=load_pct)
            meter.input_registers = {0: load_pct}

        draw(4)
        agent.set(tool="3", running=True, spindle_rpm=600, feed_mm_rev=0.2)
        settings = {"device": device, "cnc": {"url": agent.url, "delay_s": 0}}
        with contextlib.closing(LiveDaemon(tmp_path, settings)) as daemon:
            assert daemon.start().wait_state("ok")["position"] == "T3"
            draw(30)
            status = wait_for(lambda: (now := daemon.status())["in_cut"] and now)
            assert (status["load"], status["load_unit"]) == (pytest.approx(26, abs=1), "%")
