"""Short phrases for the fields of messages."""

from monitor.core.messages import Message

STATE_WORDS = {
    "ok": "OK",
    "warn": "change soon",
    "change": "CHANGE TOOL",
    "broken": "TOOL BROKEN",
    "cannot_see": "cannot see",
}


def wear_words(wear: Message) -> str:
    if wear["wear_mm"] is None:
        rise = wear["force_rise"]
        return "not in millimetres" + ("" if rise is None else f"; force has risen {rise:.0%}")
    words = f"{wear['wear_mm']:.3f} mm"
    if wear["wear_low_mm"] is not None:
        words += f" ({wear['wear_low_mm']:.3f} to {wear['wear_high_mm']:.3f})"
    return words


def remaining_words(wear: Message) -> str:
    if wear["remaining_min"] is None:
        return "unknown"
    words = f"{wear['remaining_min']:.1f} min"
    if wear["remaining_low_min"] is not None and wear["remaining_high_min"] is not None:
        words += f" ({wear['remaining_low_min']:.1f} to {wear['remaining_high_min']:.1f})"
    return words


def force_words(message: Message) -> str:
    if message["cutting_force_n"] is None:
        return "unknown"
    roles = ("feed", "cutting", "radial")
    return ", ".join(f"{role} {round(message[f'{role}_force_n'])} N" for role in roles)


def condition_words(conditions: Message) -> str:
    units = {
        "speed_m_min": ("speed", "m/min"),
        "feed_mm_rev": ("feed", "mm/rev"),
        "depth_mm": ("depth", "mm"),
        "diameter_mm": ("diameter", "mm"),
    }
    return ", ".join(
        f"{name} unknown" if conditions[key] is None else f"{name} {conditions[key]:g} {unit}"
        for key, (name, unit) in units.items()
        if conditions[key] is not None or key != "diameter_mm"
    )


def status_lines(status: Message, wear: Message) -> list[tuple[str, str]]:
    """Label and text for everything below the state itself."""
    where = "cutting" if status["in_cut"] else "in the air"
    limit = (
        f"; the limit is {wear['limit_mm']:g} mm" if wear["wear_mm"] and wear["limit_mm"] else ""
    )
    cuts = f"{status['cuts']} cut{'' if status['cuts'] == 1 else 's'}"
    lines = [
        ("Edge", f"{status['edge']}, {status['time_min']:.2f} min in {cuts}"),
        ("Wear", wear_words(wear) + limit),
        ("Left", remaining_words(wear)),
        ("Forces", force_words(status) + (f" ({where})" if status["can_see"] else "")),
        ("Conditions", condition_words(status["conditions"])),
    ]
    if wear["amplitude_mv"] is not None:
        lines.append(("Wear mode", f"{wear['amplitude_mv']:.2f} mV at {wear['mode_hz']:.0f} Hz"))
    if wear["outside_profile"]:
        lines.append(("Profile", wear["outside_profile"]))
    if status["job_remaining_min"] is not None:
        lines.append(("Job", f"{status['job_remaining_min']:.1f} min of cutting left"))
    if status["advice"]:
        lines.append(("Advice", status["advice"]["reason"]))
    lines += [("Alarm", f"{a['id']} ({a['state']}): {a['reason']}") for a in status["alarms"]]
    lines += [(part, report["detail"]) for part, report in status["health"].items()]
    if status["simulated"]:
        lines.append(("Note", "these signals are simulated from measured cuts"))
    return lines
