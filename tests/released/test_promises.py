"""What was released keeps working: names, parameters, commands, flags, settings, keys and routes.

Each listing beside this file is made by surface.py, so the check needs no history.
"""

import inspect
import json
from pathlib import Path

import pytest

from tests.released import surface

LISTINGS = sorted(Path(__file__).parent.glob("*.json"))

# What the check reports, and why it breaks no program.
NO_BREAK = {
    "monitor.core.alarms BLINDING: lost or moved ['thermocouple']": (
        "a corrected result: an open thermocouple costs only the heat correction"
    ),
    "monitor.cli.history history: changed the default of kind": "None means wear, as before",
}


def breaks(released, now):
    """`now` gives the details of a group's name, or None."""
    for group, names in released.items():
        for name, was in names.items():
            if why := _why_broken(was, now(group, name)):
                yield f"{group} {name}: {why}"


def _why_broken(was, now):
    if now is None:
        return "is gone"
    if isinstance(was, list):
        kept = [word for word in now if word in was]
        return None if kept == was else f"lost or moved {[w for w in was if w not in kept] or was}"
    if isinstance(was, bool):
        return "is now required" if now and not was else None
    return _why_calls_fail(was, now) if was else None


def _why_calls_fail(was, now):
    if not (isinstance(now, str) and now):
        return "cannot be called"
    old, new = (inspect.signature(eval(f"lambda {text[1:-1]}: 0")) for text in (was, now))
    in_order = [one.name for one in new.parameters.values() if one.kind < one.VAR_POSITIONAL]
    for place, one in enumerate(old.parameters.values()):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            if one.kind not in [other.kind for other in new.parameters.values()]:
                return f"lost {one}"
        elif one.name not in new.parameters:
            return f"lost {one.name}"
        elif one.kind < one.VAR_POSITIONAL and in_order[place : place + 1] != [one.name]:
            return f"moved {one.name}"
        elif one.default not in (one.empty, new.parameters[one.name].default):
            return f"changed the default of {one.name}"
    for name, one in new.parameters.items():
        needed = one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        if needed and name not in old.parameters:
            return f"needs {name}"
    return None


@pytest.mark.parametrize("section", surface.SECTIONS)
@pytest.mark.parametrize("listing", LISTINGS, ids=lambda path: path.stem)
def test_all_that_was_released_is_still_there(listing, section):
    released = json.loads(listing.read_text())[section]
    if section == "python":
        found = list(breaks(released, surface.describe))
    else:
        now = surface.SECTIONS[section]()
        found = list(breaks(released, lambda group, name: now.get(group, {}).get(name)))
    if section == "commands":
        found += [f"{command}: is gone" for command in released.keys() - now.keys()]
        found += [
            f"{command} {name}: is new, and required"
            for command in released.keys() & now.keys()
            for name, required in now[command].items()
            if required and name not in released[command]
        ]
    found = [one for one in found if one not in NO_BREAK]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("name", "was", "why"),
    [
        ("confirm_slices", "(slice_s)", None),
        ("BreakageDetector.last_sound_n", "", None),
        ("BreakageDetector.never_set", "", "is gone"),
        ("confirm_ticks", "(slice_s)", "is gone"),
        ("confirm_slices", "(slice_s, rate_hz)", "lost rate_hz"),
        ("confirm_slices", "(slice_s=0.004)", "changed the default of slice_s"),
        ("confirm_slices", "()", "needs slice_s"),
        ("BreakageDetector", "(least_step_n, options)", "moved least_step_n"),
    ],
)
def test_the_check_fails_for_each_kind_of_break(name, was, why):
    found = list(breaks({"dsp.breakage": {name: was}}, surface.describe))
    assert found == ([f"dsp.breakage {name}: {why}"] if why else [])


def test_a_constant_may_gain_words_but_not_lose_or_reorder_them():
    def check(*words):
        return list(breaks({"drivers.source": {"FORCE_ROLES": list(words)}}, surface.describe))

    assert not check("feed", "radial")
    assert check("radial", "feed")
    assert check("feed", "axial")
