"""The pipeline in this process, fed by the simulated rig."""

from dataclasses import replace

import numpy as np

from drivers.simulator.passes import Pass
from drivers.simulator.signals import RigLayout, RigSamples, RigSignals
from drivers.source import Block
from dsp.calibration import Calibration
from monitor.core.commands import parse_command
from monitor.core.messages import to_json
from monitor.core.pipeline import Pipeline
from monitor.settings.schema import Settings

# The first cut of the thesis's tool 5.
CONDITIONS = {"speed_m_min": 104.0, "feed_mm_rev": 0.2, "depth_mm": 2.25, "diameter_mm": 100.0}
FORCE_N = (467.0, 1244.0, 503.0)
FORCE_KEYS = ("feed_force_n", "cutting_force_n", "radial_force_n")
NO_VIBRATION = RigLayout(fast=None)


def healthy(duration_s=6.0, **changes):
    return replace(Pass(duration_s, FORCE_N, 5.0, None, 104.0, 0.2, 2.25), **changes)


def breaking(duration_s=6.0):
    return healthy(duration_s, force_n=(900.0, 1400.0, 1300.0), force_before_failure_n=FORCE_N)


def conditions_of(one):
    names = ("speed_m_min", "feed_mm_rev", "depth_mm")
    return {name: getattr(one, name) for name in names} | {"diameter_mm": 100.0}


def joined(chunks):
    """Many chunks as one, for a test to tamper with."""
    slow, fast = zip(*chunks, strict=True)
    return RigSamples(np.concatenate(slow), None if fast[0] is None else np.concatenate(fast))


class Bench:
    def __init__(self, layout=None, state=None, seed=0, clock_ns=None, **settings):
        self.layout = layout or RigLayout()
        self.settings = Settings.model_validate({"conditions": CONDITIONS, **settings})
        self.streams = [stream for stream in (self.layout.slow, self.layout.fast) if stream]
        self.signals = RigSignals(self.layout, seed)
        self.stops = []
        self.pipeline = Pipeline(
            self.settings,
            self.streams,
            Calibration(),
            state=state,
            on_stop=lambda: self.stops.append(self.pipeline.now_s),
            **({"clock_ns": clock_ns} if clock_ns else {}),
        )
        self._messages = []

    def feed(self, chunks):
        for slow, fast in chunks:
            blocks = [Block(self.layout.slow.name, slow)]
            if fast is not None:
                blocks.append(Block(self.layout.fast.name, fast))
            self.pipeline.feed(blocks)
        return self

    def play(self, *passes):
        return self.feed(self.signals.play(passes))

    def command(self, command, **fields):
        return self.pipeline.execute(parse_command(to_json({"command": command, **fields})))

    def messages(self, kind=None):
        self._messages += self.pipeline.take_messages()
        return [message for message in self._messages if kind in (None, message["kind"])]

    def raised(self):
        """The code of every alarm that was raised, in order."""
        return [m["code"] for m in self.messages("alarm") if m["state"] == "unacknowledged"]

    def status(self):
        return self.pipeline.snapshot({})["status"]

    def wear(self):
        return self.pipeline.snapshot({})["wear"]

    def alarms(self):
        return {alarm["code"]: alarm["state"] for alarm in self.status()["alarms"]}
