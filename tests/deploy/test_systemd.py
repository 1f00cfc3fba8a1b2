import json
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support.commands import ROOT, missing_part

UNIT = (ROOT / "deploy/systemd/lathewatch.service").read_text()
PROGRAM = "/opt/lathewatch/bin/lathewatch"


def values(key):
    return [line.partition("=")[2] for line in UNIT.splitlines() if line.startswith(f"{key}=")]


def analyze(folder, text, *arguments):
    """The program must exist for the check, so any installed one stands in for it."""
    tool = shutil.which("systemd-analyze") or missing_part("systemd-analyze")
    unit = folder / "lathewatch.service"
    unit.write_text(text.replace(PROGRAM, sys.executable))
    return subprocess.run([tool, *arguments, unit], capture_output=True, text=True)


def test_the_unit_passes_verify(tmp_path):
    done = analyze(tmp_path, UNIT, "verify", "--recursive-errors=no")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("right", "wrong"), [("WatchdogSec", "WatchdogSecs"), ("KillMode=mixed", "KillMode=mix")]
)
def test_verify_fails_on_a_misspelling(tmp_path, right, wrong):
    done = analyze(tmp_path, UNIT.replace(right, wrong), "verify", "--recursive-errors=no")
    assert done.returncode != 0
    assert wrong.rpartition("=")[2] in done.stderr


def test_systemd_rates_it_as_hardened_and_the_serial_ports_stay_open(tmp_path):
    rating = ("security", "--offline=true", "--threshold=25")
    assert analyze(tmp_path, UNIT, *rating).returncode == 0
    assert analyze(tmp_path, UNIT.partition("CapabilityBoundingSet")[0], *rating).returncode != 0
    report = json.loads(analyze(tmp_path, UNIT, *rating, "--json=short").stdout)
    closed = {row["json_field"] for row in report if row["set"]}
    assert "ProtectSystem" in closed
    assert not closed & {"PrivateDevices", "ProtectClock", "DeviceAllow", "PrivateNetwork"}
    assert "dialout" in values("SupplementaryGroups")[0].split()


def test_its_command_and_environment_put_the_journal_in_the_state_directory(shop, tmp_path):
    state = f"/var/lib/{values('StateDirectory')[0]}"
    moved = (line.replace(state, str(tmp_path / "state")) for line in values("Environment"))
    daemon = shop.daemon(env=dict(line.split("=") for line in moved))
    command = shlex.split(values("ExecStart")[0])
    assert command[0] == PROGRAM
    daemon.arguments[-3:] = [*command[1:-1], str(daemon.config)]
    assert daemon.start().stop() == 0
    assert (tmp_path / "state/journal.sqlite").exists()
    assert not daemon.data_dir.exists()
