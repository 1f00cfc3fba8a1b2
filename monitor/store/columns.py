"""The columns of each stored kind, for tables and exports."""

_EDGE = ("time", "machine", "edge", "time_min")
_FORCES = ("feed_force_n", "cutting_force_n", "radial_force_n", "amplitude_mv")
_CONDITIONS = ("speed_m_min", "feed_mm_rev", "depth_mm")
_WEAR = ("wear_mm", "wear_low_mm", "wear_high_mm")
_LEFT = ("remaining_min", "remaining_low_min", "remaining_high_min")

EXPORT_COLUMNS = {
    "wear": (*_EDGE, *_WEAR, *_LEFT, "state", *_FORCES, *_CONDITIONS, "reason"),
    "cut": (*_EDGE, "cut", "start_s", "end_s", *_FORCES, "steady", *_CONDITIONS),
    "alarm": (*_EDGE[:3], "code", "state", "raised_time", "acknowledged_time", "reason"),
    "edge": (*_EDGE, "event", "cuts", "wear_mm", "reason", "censored", "note", *_CONDITIONS),
    "measurement": (*_EDGE, "wear_mm", "estimated_mm"),
    "part": (*_EDGE[:2], "program", "part", "start_s", "end_s", "complete"),
    "undo": (*_EDGE[:3], "what", "dropped_edge", "wear_mm", "since"),
    "setup": ("time", "machine", "position", "setting", "value", "was", "reason"),
    "due": ("time", "machine", "state", "next_tool", "parts_left", "due_in_min"),
    "order": ("time", "machine", "mode", "hold", "tool_expired", "feed_scale", "reason"),
}
# What fits on a terminal.
BRIEF_COLUMNS = {
    "wear": ("time", "edge", "time_min", *_WEAR, "remaining_min", "state"),
    "cut": ("time", "edge", "time_min", *_FORCES),
    "alarm": ("time", "edge", "code", "state", "reason"),
    "edge": ("time", "edge", "event", "time_min", "wear_mm", "reason", "note"),
    "measurement": ("time", "edge", "time_min", "wear_mm", "estimated_mm"),
    "part": ("time", "program", "part", "complete"),
    "undo": ("time", "edge", "what", "dropped_edge", "wear_mm"),
    "setup": ("time", "position", "setting", "value", "was", "reason"),
    "due": ("time", "state", "next_tool", "parts_left", "due_in_min"),
    "order": ("time", "mode", "reason"),
}
