"""Each kind of device, and the CNC, through `lathewatch run`. The signals are simulated."""

import numpy as np
import pytest

from monitor.errors import InputError
from monitor.settings.load import as_data, load_settings
from monitor.settings.schema import Settings
from monitor.sources import build_calibration, build_sources
from tests.support.bench import FORCE_KEYS, FORCE_N, NO_VIBRATION, breaking, healthy
from tests.support.commands import ROOT
from tests.support.live import free_port, wait_for
from tests.support.mtconnect import Agent, ShdrClient
from tests.support.paced_rigs import DataqBench, TextBench
from tests.support.sound import CARD, Tone

TEXT = {
    "kind": "text",
    "rate_hz": 1000,
    "channels": ["unused", "feed", "cutting", "radial"],
    "volts_per_count": 0.001,
}
DATAQ = {"kind": "dataq", "model": "DI-2108", "rate_hz": 2000}


@pytest.mark.parametrize(("rig", "device"), [(TextBench, TEXT), (DataqBench, DATAQ)])
def test_a_cut_comes_through(shop, tmp_path, rig, device):
    with rig(tmp_path, pace=4) as bench:
        daemon = shop.daemon(device={**device, "port": bench.port}, sensors={"heat": "off"}).start()
        daemon.wait_state("ok")
        bench.cut(FORCE_N, 3.0)
        cut = daemon.heard.wait("cut")
    assert [cut[key] for key in FORCE_KEYS] == pytest.approx(FORCE_N, abs=2)
    assert cut["end_s"] - cut["start_s"] == pytest.approx(3.0, abs=0.1)


def test_forces_on_serial_and_vibration_on_a_sound_card(shop, tmp_path):
    with Tone(tmp_path, 1330, rms=0.05) as tone:
        rig = shop.rig(layout=NO_VIBRATION)
        daemon = shop.daemon(
            env=tone.env,
            device={"fast": {"channels": []}},
            vibration_device={"kind": "sound", "device": CARD, "full_scale_v": 0.1},
        ).start()
        daemon.wait_state("ok")
        rig.play(healthy(4.0), speedup=1, wait=False)
        wait_for(lambda: daemon.status()["in_cut"])
        tone.sounding = True
        cut = daemon.heard.wait("cut")
        daemon.stop()
    assert [cut[key] for key in FORCE_KEYS] == pytest.approx(FORCE_N, rel=0.02)
    assert cut["amplitude_mv"] == pytest.approx(5.0, rel=0.05)


def test_the_cnc_picks_the_edge_and_sets_its_conditions(shop):
    with Agent() as agent:
        rig, daemon = shop.running(cnc={"url": agent.url, "poll_s": 0.05})

        def conditions_at(position, feed_mm_rev):
            status = daemon.status()
            now = status["position"], status["conditions"]["feed_mm_rev"]
            return now == (position, feed_mm_rev) and status["conditions"]

        assert wait_for(lambda: conditions_at("T3", 0.25))["speed_m_min"] == 188.5
        rig.play(healthy(3.0))
        agent.values = {"tool": 5, "rpm": 400, "feed": 1.0}
        assert wait_for(lambda: conditions_at("T5", 0.15))["speed_m_min"] == 125.7
        rig.play(healthy(3.0))
        first, second = (daemon.heard.wait("cut", position=name) for name in ("T3", "T5"))
        assert first["edge"] != second["edge"]
        assert (first["feed_mm_rev"], second["feed_mm_rev"], second["cut"]) == (0.25, 0.15, 1)

        agent.values, polls = {"tool": 5, "rpm": 400, "feed": 250}, len(agent.paths)
        wait_for(lambda: len(agent.paths) > polls + 3)
        assert conditions_at("T5", 0.15)

        agent.values = {"tool": 5, "rpm": "UNAVAILABLE"}
        blind = daemon.wait_state("cannot_see")
        assert "unknown" in blind["reason"]
        assert "the spindle (rpm) as UNAVAILABLE" in blind["reason"]
        assert blind["conditions"]["speed_m_min"] is None
        agent.values = {}
        daemon.wait_state("ok")
        assert daemon.status()["edge"] == first["edge"]


def test_an_agent_is_told_wear_an_alarm_and_a_blind_monitor(shop):
    port = free_port()
    rig, daemon = shop.running(shdr={"port": port})
    agent = ShdrClient(port)
    rig.play(healthy())
    wear_mm = wait_for(lambda: daemon.ask("snapshot")["wear"]["wear_mm"])
    agent.wait_for(f"lw_wear|{wear_mm:g}")
    rig.play(breaking())
    assert "lw_remaining|0|" in agent.wait_for("lw_state|broken")
    assert agent.wait_for("|breakage/").startswith("lw_tool|FAULT|breakage/")
    rig.unplug()
    agent.wait_for("lw_wear|UNAVAILABLE")
    agent.wait_for("lw_system|WARNING|no_data")
    daemon.stop()
    agent.wait_for("lw_avail|UNAVAILABLE")
    agent.close()


def test_two_devices_of_one_kind_keep_their_streams_apart_and_survive_a_round_trip():
    second = {**DATAQ, "rate_hz": 20000, "channels": ["vibration_feed"]}
    settings = Settings(device=DATAQ, vibration_device=second)
    names = [source.streams[0].name for source in build_sources(settings).values()]
    assert names == ["dataq", "second_dataq"]
    assert Settings(**as_data(settings)) == settings


def test_the_named_calibration_is_the_one_used():
    settings = Settings(sensors={"calibration": ROOT / "tests/samples/calibration_v1.json"})
    assert np.diag(build_calibration(settings).newtons_per_volt).tolist() == [500, 1000, 750]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("kind = 'labjack'", "device: must be a section whose kind is one of frames, dataq"),
        ("kind = 'text'\nrate_hz = 80", "device.volts_per_count: is needed"),
        ("kind = 'dataq'\nmodel = '1100'", "device.model: .*'DI-1100' or 'DI-2108'"),
        ("kind = 'sound'\nfull_scale_v = 1\nchannels = ['feed']", "carries only vibration"),
    ],
)
def test_a_fault_in_a_device_section_is_named(tmp_path, text, words):
    (tmp_path / "lathe.toml").write_text(f"[device]\n{text}")
    with pytest.raises(InputError, match=words):
        load_settings(tmp_path / "lathe.toml")
