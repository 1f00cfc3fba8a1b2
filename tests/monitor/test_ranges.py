"""Each number that a person can set: the least and the most that is taken."""

import pytest
from pydantic import ValidationError

from dsp.options import SignalOptions
from monitor.core.commands import parse_command
from monitor.core.messages import to_json
from monitor.errors import InputError


def above(least):
    return least + 1e-6


@pytest.mark.parametrize(
    ("section", "name", "least", "most"),
    [
        ("cuts", "threshold_n", above(0), None),
        ("cuts", "min_air_s", 0.05, 5),
        ("cuts", "settle_s", 0, 60),
        ("cuts", "max_zero_n", above(0), None),
        ("cuts", "max_cut_min", above(0), None),
        ("mode", "frequency_hz", above(150), None),
        ("mode", "below_hz", above(0), 1349.9),
        ("mode", "above_hz", above(0), None),
        ("sudden", "breakage_rise", above(0.1), 10),
        ("sudden", "chipping_rise", above(0.02), 10),
        ("sudden", "overload_n", above(0), None),
        ("sudden", "chatter_growth", above(1.5), None),
        ("sudden", "grace_s", 0, 60),
        ("spindle", "threshold", above(0), None),
        ("spindle", "overload", above(0), None),
        ("spindle", "overload_s", 0, 60),
        ("health", "tolerated_loss_ms", 0, 200),
    ],
)
def test_a_signal_setting(section, name, least, most):
    for value in (least, most or 1e6):
        assert SignalOptions(**{section: {name: value}}).model_dump()[section][name] == value
    for value in (least - 1e-3, most + 0.1 if most else float("inf"), float("nan")):
        with pytest.raises(ValidationError):
            SignalOptions(**{section: {name: value}})


@pytest.mark.parametrize(
    ("request_", "name", "taken", "refused"),
    [
        ({"command": "shelve", "alarm": "chatter"}, "minutes", (0, 480), (-0.1, 480.1)),
        ({"command": "job"}, "remaining_min", (0.1, 100_000, None), (0, 100_000.1)),
        ({"command": "setup"}, "limit_mm", (0.01, 5), (0, 5.1)),
        ({"command": "setup"}, "force_rise_limit", (0.01, 10), (0, 10.1)),
        ({"command": "setup"}, "caution", (0.01, 0.99), (0, 1)),
        ({"command": "setup"}, "fixed_parts", (1, 1_000_000), (0, 1_000_001, 2.5, "3")),
        ({"command": "setup"}, "overload", (0.1, 1e6), (0,)),
    ],
)
def test_a_commands_field(request_, name, taken, refused):
    for value in taken:
        assert getattr(parse_command(to_json(request_ | {name: value})), name) == value
    for value in refused:
        with pytest.raises(InputError, match=name):
            parse_command(to_json(request_ | {name: value}))
