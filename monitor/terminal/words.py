"""Short phrases for the fields of messages."""

from monitor.core.messages import Message
from monitor.units import Units

STATE_WORDS = {
    "ok": "OK",
    "warn": "change soon",
    "change": "CHANGE TOOL",
    "broken": "TOOL BROKEN",
    "cannot_see": "cannot see",
}
_CHECK_WORDS = {"cut_too_heavy": "check part"}  # for any other, it is the tool
_METRIC = Units()
_FORCE_ROLES = ("feed", "cutting", "radial")


def units_of(status: Message) -> Units:
    """The daemon says which, so that a terminal far from its settings file agrees with it."""
    return Units(status.get("units", "metric"))


def state_words(status: Message) -> str:
    if status["state"] == "cannot_see" and status.get("starting"):
        return "starting"
    for edge in status.get("edges", ()) if status["state"] == "warn" else ():
        if edge["position"] == status["state_position"] and (words := _check_words(edge)):
            return words
    return STATE_WORDS[status["state"]]


def _check_words(edge: Message) -> str | None:
    return _CHECK_WORDS.get(code, "check tool") if (code := edge.get("to_check")) else None


def quantity_words(value: float, metric: str, units: Units) -> str:
    digits = 6 if units.name(metric) == metric else 4
    return f"{units.show(value, metric):.{digits}g} {units.name(metric)}"


def wear_words(wear: Message, units: Units = _METRIC) -> str:
    unit = units.name("mm")

    def figure(key: str) -> str:
        return f"{units.show(wear[key], 'mm'):.{3 if unit == 'mm' else 4}f}"

    if wear["wear_mm"] is None:
        rise = wear["force_rise"]
        words = f"not in {'millimetres' if unit == 'mm' else 'inches'}"
        return words + ("" if rise is None else f"; the load has risen {rise:.0%}")
    words = f"{figure('wear_mm')} {unit}"
    if wear["wear_low_mm"] is not None:
        words += f" ({figure('wear_low_mm')} to {figure('wear_high_mm')})"
    return words


def remaining_words(wear: Message) -> str:
    if wear["remaining_min"] is None:
        return "unknown"
    words = f"{wear['remaining_min']:.1f} min"
    if wear["remaining_low_min"] is not None and wear["remaining_high_min"] is not None:
        words += f" ({wear['remaining_low_min']:.1f} to {wear['remaining_high_min']:.1f})"
    return words


def force_words(message: Message, units: Units = _METRIC) -> str:
    known = {role: n for role in _FORCE_ROLES if (n := message[f"{role}_force_n"]) is not None}
    forces = (f"{role} {round(units.show(n, 'N'))} {units.name('N')}" for role, n in known.items())
    return ", ".join(forces) or "unknown"


def condition_words(conditions: Message, units: Units = _METRIC) -> str:
    names = {
        "speed_m_min": ("speed", "m/min"),
        "feed_mm_rev": ("feed", "mm/rev"),
        "depth_mm": ("depth", "mm"),
        "diameter_mm": ("diameter", "mm"),
    }
    return ", ".join(
        f"{name} {'unknown' if value is None else quantity_words(value, unit, units)}"
        for key, (name, unit) in names.items()
        if (value := conditions[key]) is not None or key != "diameter_mm"
    )


def _edge_words(edge: Message, can_see: bool) -> str:
    """One of the status's `edges`: its name, its state, and what is left."""
    state = "cannot_see" if edge["state"] == "ok" and not can_see else edge["state"]
    words = _check_words(edge) or STATE_WORDS[state]
    if can_see and state in ("ok", "warn"):
        if (parts := edge.get("parts_left")) is not None:
            words += f", {int(parts)} part{'' if int(parts) == 1 else 's'} left"
        elif edge["remaining_min"] is not None:
            words += f", {edge['remaining_min']:.1f} min left"
        words += " by time alone" if edge.get("counted_by") == "time" else ""
    return words + (f"  ({edge['name']})" if edge.get("name") else "")


def status_lines(status: Message, wear: Message) -> list[tuple[str, str]]:
    """Label and text for everything below the state itself."""
    units = units_of(status)
    status, wear = units.reword_sentences([status, wear])
    cuts = f"{status['cuts']} cut{'' if status['cuts'] == 1 else 's'}"
    lines = [
        ("Edge", f"{status['edge']}, {status['time_min']:.2f} min in {cuts}"),
        ("Wear", wear_words(wear, units) + _limit_words(wear, units)),
        ("Left", remaining_words(wear)),
        _load_line(status, units),
        ("Conditions", condition_words(status["conditions"], units)),
    ]
    if wear["amplitude_mv"] is not None and wear["mode_hz"] is not None:
        lines.append(("Wear mode", f"{wear['amplitude_mv']:.2f} mV at {wear['mode_hz']:.0f} Hz"))
    lines += _profile_lines(status, wear)
    if status["job_remaining_min"] is not None:
        lines.append(("Job", f"{status['job_remaining_min']:.1f} min of cutting left"))
    if status["advice"]:
        lines.append(("Advice", status["advice"]["reason"]))
    lines += _job_lines(status)
    lines += [("Alarm", f"{a['id']} ({a['state']}): {a['reason']}") for a in status["alarms"]]
    lines += [(part, report["detail"]) for part, report in status["health"].items()]
    if status["simulated"]:
        lines.append(("Note", "these signals are simulated from measured cuts"))
    return lines


def _limit_words(wear: Message, units: Units) -> str:
    if not (wear["wear_mm"] and wear["limit_mm"]):
        return ""
    unused = "" if wear["time_min"] else ", though it has not cut yet"
    return f"{unused}; the limit is {quantity_words(wear['limit_mm'], 'mm', units)}"


def _load_line(status: Message, units: Units) -> tuple[str, str]:
    where = f" ({'cutting' if status['in_cut'] else 'in the air'})" if status["can_see"] else ""
    unit, load = status.get("load_unit", "N"), status.get("load")
    if unit == "N":
        return "Forces", force_words(status, units) + where
    figure = "unknown" if load is None else f"{units.show(load, unit):.2f} {units.name(unit)}"
    return "Load", figure + where


def _profile_lines(status: Message, wear: Message) -> list[tuple[str, str]]:
    in_use = next(edge for edge in status["edges"] if edge["edge"] == status["edge"])
    words = "; ".join(filter(None, (in_use.get("profile"), wear["outside_profile"])))
    lines = [("Profile", words)] if words else []
    return lines + [
        ("Offer", f"{one['position']}: {one['offer']['summary']}")
        for one in status.get("profiles", ())
        if one["offer"]
    ]


def _job_lines(status: Message) -> list[tuple[str, str]]:
    lines = []
    if (job := status.get("job")) and job["state"] != "none":
        program = f"program {job['program']}, " if job["program"] else ""
        lines.append(("Part", f"{program}{job['state']}, {job['parts']} made"))
    if len(status["edges"]) > 1:
        lines += [(one["position"], _edge_words(one, status["can_see"])) for one in status["edges"]]
    guards = status.get("guards", {}).items()
    lines += [("Guard off", f"{name}: {one['why']}") for name, one in guards if not one["armed"]]
    if summary := status.get("orders", {}).get("summary"):
        lines.append(("Control", summary))
    return lines
