"""The manual's links lead somewhere, its list of checks is whole, and its worked page runs."""

import ast
import json
import re
import shutil
import subprocess

import pytest

from tests.support.commands import COMMAND, ROOT, environment, lathewatch

PAGES = [ROOT / "README.md", ROOT / "models/data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)]+)\)", prose(page)):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {link}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {link}"


def test_every_check_of_doctor_is_listed():
    checks = set()
    for module in ROOT.glob("monitor/doctor/*.py"):
        text = module.read_text()
        checks.update(re.findall(r'\bcheck(?:, \w+)* = "(\w+)"', text))
        for call in ast.walk(ast.parse(text)):
            place = {"Finding": 1, "failure": 0}.get(getattr(getattr(call, "func", 0), "id", ""))
            if place is not None and len(call.args) > place:
                checks.update(re.findall(r"'(\w+)'", ast.unparse(call.args[place])))
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/calibration.md").read_text()))
    assert len(checks) > 30
    assert checks <= listed


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """A copy of the source, with all that docs/extending.md says to add."""
    clone = tmp_path_factory.mktemp("clone")
    for package in ("drivers", "dsp", "models", "monitor"):
        shutil.copytree(ROOT / package, clone / package, ignore=shutil.ignore_patterns("static"))
    page = (ROOT / "docs/extending.md").read_text()
    for name, code in re.findall(r"(?s)```python\n# (\S+)\n(.*?)```", page):
        (clone / name).write_text(code)
    for name, hunks in re.findall(r"(?s)```diff\n--- (\S+)\n(.*?)```", page):
        text = (clone / name).read_text()
        for hunk in hunks.split("@@\n"):
            lines = hunk.splitlines(keepends=True)
            old = "".join(line[1:] for line in lines if line[0] == " ")
            assert text.count(old) == 1, f"{name} has no line {old!r}"
            text = text.replace(old, "".join(line[1:] for line in lines))
        (clone / name).write_text(text)
    sockets = "".join(f'{name} = "ipc://{clone}/{name}"\n' for name in ("pub", "control"))
    settings = re.search(r"(?s)```toml\n(.*?)```", page)[1]
    (clone / "rig.toml").write_text(f"{settings}[screen]\nenabled = false\n[bus]\n{sockets}")
    return clone


def test_the_worked_device_and_control_answer(extended):
    (extended / "in_voltage0_raw").write_text("420\n")
    (extended / "tool.txt").write_text("3\n")
    # Not its exit status: on a loaded machine the device's rate may well fail.
    done = subprocess.run(
        [*COMMAND, "doctor", "-c", "rig.toml", "--seconds", "1", "--json"],
        capture_output=True,
        text=True,
        cwd=extended,
        env=environment(PYTHONPATH=str(extended)),
    )
    found = {one["check"]: one for one in map(json.loads, done.stdout.splitlines())}
    assert (found["settings"]["level"], found["port"]["level"]) == ("ok", "ok"), done.stderr
    assert "0.42" in found["spindle"]["text"]
    assert found["tool_file"]["text"] == "answers, tool 3"


def test_the_worked_guard_alarms_until_the_cut_ends(extended):
    rows = ["time_s,feed_force_n,cutting_force_n,radial_force_n"]
    for i in range(2400):
        level = {1: (300, 800, 300), 3: (600, 400, 600)}.get(i // 400, (0, 0, 0))
        rows.append(",".join(map(str, [i / 100, *(force + i % 3 for force in level)])))
    (extended / "cuts.csv").write_text("\n".join(rows))
    said = lathewatch(
        "replay", "cuts.csv", "--json", cwd=extended, env={"PYTHONPATH": str(extended)}
    )
    messages = [json.loads(line) for line in said.stdout.splitlines()]
    raised, ended = (one for one in messages if one.get("code") == "rubbing")
    assert (raised["state"], ended["state"]) == ("unacknowledged", "returned")
    assert 13 < raised["at_s"] < 14 < 16 < ended["at_s"]
    assert [one for one in messages if one["kind"] == "status"][-2]["guards"]["rubbing"]["armed"]
