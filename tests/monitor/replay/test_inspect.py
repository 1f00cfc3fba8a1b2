import json

import pytest

from drivers.recordings.formats import open_recording
from monitor.replay.survey import survey
from tests.support.commands import lathewatch, outside_data


# The means were taken from the files with awk, scipy.io and npTDMS.
@pytest.mark.parametrize(
    ("name", "rate_hz", "samples", "channels", "last"),
    [
        ("turning_cut.lvm", 10000, 65000, 4, ("Taco", "g", -0.0205763)),
        ("dynoware_milling.csv", 10000, 10001, 3, ("Fz", "N", 55.7214)),
        ("force.mat", None, 10001, 15, ("Fz_900", None, 82.5741)),
        ("short.lvm", 25600, 10, 2, ("Response (Trigger)", "m/s^2", 1.21387)),
        ("multi_time_column.lvm", 51200, 3, 2, ("Acceleration", "g", 0.501047)),
        ("with_comments.lvm", 1, 9, 3, ("Volume (ml)", "ml", 79.8415)),
        ("raw1.tdms", 50000, 2000, 7, ("Seventh Cha", "Volts", 4.90416)),
    ],
)
def test_real_recordings(name, rate_hz, samples, channels, last):
    with open_recording(outside_data(f"recordings/{name}")) as recording:
        found = survey(recording, None, lambda done: None)
    assert (found["sample_rate_hz"], found["samples"]) == (rate_hz, samples)
    assert (len(found["channels"]), found["lost_samples"]) == (channels, 0)
    channel = found["channels"][-1]
    assert (channel["name"], channel["unit"]) == last[:2]
    assert channel["mean"] == pytest.approx(last[2], rel=1e-5)


def test_the_command(tmp_path):
    path = tmp_path / "r.csv"
    path.write_text("Fx [N],\x1b[2JFy\n1,nan\n2,nan\n,nan\n6,nan\n")
    found = json.loads(lathewatch("inspect", path, "--json").stdout)
    assert (found["sample_rate_hz"], found["samples"]) == (None, 4)
    means = [(c["unit"], c["mean"], c["samples"]) for c in found["channels"]]
    assert means == [("N", 3, 3), (None, None, 0)]
    words = lathewatch("inspect", path, "--rate", 8).stdout
    assert "4 samples at 8 Hz, 0.5 s" in words
    assert "\x1b" not in words
    assert "--rate 0" in lathewatch("inspect", path, "--rate", 0, ok=False).stderr
    assert "no such file" in lathewatch("inspect", tmp_path / "none", ok=False).stderr
