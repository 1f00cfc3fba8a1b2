"""Made-up rows for a journal."""

import contextlib

from monitor.core.messages import format_time, to_json
from monitor.store.journal import FILE_NAME, Journal

START_US = 1_780_000_000 * 10**6


def wear_rows(count, edge="T1-1", first=0, machine="lathe"):
    """One a second."""
    return [
        {
            "schema": 1,
            "kind": "wear",
            "machine": machine,
            "seq": second + 1,
            "time": format_time(START_US + second * 10**6),
            "edge": edge,
            "time_min": round(second / 60, 4),
            "wear_mm": round(second * 1e-5, 5),
            "remaining_min": None,
            "state": "ok",
        }
        for second in range(first, first + count)
    ]


def store(folder, messages):
    with contextlib.closing(Journal(folder / FILE_NAME)) as journal:
        journal.write([(message, to_json(message)) for message in messages], None)


def edge_life(edge, start_us, life_s, reason="worn", note=""):
    """An edge from fitting to removal: wear every second, and two alarms, each acknowledged."""
    limit_mm, end_share = 0.25, 1.0 if reason == "worn" else 0.7

    def row(kind, second, **fields):
        when = {"time": format_time(start_us + round(1e6 * second))}
        own = {"edge": edge, "position": edge.partition("-")[0]}
        when["time_min"] = round(min(second, life_s) / 60, 4)
        return {"schema": 1, "kind": kind, "machine": "lathe", **when, **own, **fields}

    def wear(second):
        share = end_share * second / life_s
        mm = round(limit_mm * (0.55 * share**0.35 + 0.2 * share + 0.25 * share**6), 4)
        band = {"wear_low_mm": round(0.8 * mm, 4), "wear_high_mm": round(1.2 * mm, 4)}
        signs = {"force_rise": round(2 * mm, 3), "force_ratio": round(0.3 + mm / 2, 4)}
        signs["amplitude_mv"] = round(4 + 20 * (share - 0.8) ** 2, 3)
        return row("wear", second, wear_mm=mm, limit_mm=limit_mm, state="ok", **band, **signs)

    def alarm(code, priority, second):
        raised, seen = (format_time(start_us + round(1e6 * (second + s))) for s in (0, 8))
        own = {"id": f"{code}:{edge}", "code": code, "priority": priority, "raised_time": raised}
        own["reason"] = f"Wear is {wear(second)['wear_mm']:.2f} mm; the limit is {limit_mm} mm."
        steps = [("unacknowledged", second), ("acknowledged", second + 8), ("normal", life_s + 9)]
        for state, at in steps:
            acknowledged = {"acknowledged_time": None if at == second else seen}
            yield row("alarm", at, state=state, active=state != "normal", **own, **acknowledged)

    ending = {"reason": reason, "note": note, "censored": reason in ("precaution", "other")}
    ending |= {"wear_mm": wear(life_s)["wear_mm"], "limit_mm": limit_mm}
    rows = [
        row("edge", 0, event="fitted"),
        *map(wear, range(1, life_s + 1)),
        *alarm("wear_warning", "medium", 0.8 * life_s + 0.1),
        *alarm("tool_change", "high", 0.97 * life_s + 0.1),
        row("edge", life_s + 10, event="finished", **ending),
    ]
    return sorted(rows, key=lambda one: one["time"])
