"""The pipeline in this process, on loads that a test dictates. It is the quickest of the rigs."""

import json

import numpy as np

from drivers.control import ControlReport
from drivers.source import FORCE_ROLES, Block, Stream
from monitor.core.messages import to_json
from monitor.core.pipeline import Pipeline
from monitor.settings.schema import Settings
from tests.support.bench import CONDITIONS, FORCE_N, Bench
from tests.support.signals import IN_NEWTONS

TEACH_IN = {"profile": "none"}


class PlainRig(Bench):
    def __init__(self, roles=FORCE_ROLES, rate_hz=100, noise=1.0, idle=0.0, **settings):
        """One volt is one newton, or one unit of a spindle signal."""
        self.stream, self.idle, self._noise = Stream("rig", rate_hz, roles), idle, noise
        self.clock_s = 1.7e9
        self._random = np.random.default_rng(0)
        self._messages, self.stops = [], []
        self._given = {"conditions": CONDITIONS, "sensors": {"heat": "off"}}
        self._start(None, settings)
        self.air(1.5)

    def restart(self, after_s=0.0, **settings):
        self.messages()
        state = json.loads(to_json(self.pipeline.dump()))
        self.clock_s += after_s
        self._start(state, settings)
        return self

    def hold(self, seconds, load, from_load=None):
        """A steady load, or a straight ramp to it."""
        count = round(seconds * self.stream.rate_hz)
        ends = [np.broadcast_to(one, len(self.stream.roles)) for one in (from_load, load)]
        values = np.linspace(ends[1 if from_load is None else 0], ends[1], count)
        values = self._random.normal(values + self.idle, self._noise)
        for tenth in np.array_split(values, max(round(10 * seconds), 1)):
            self.pipeline.feed([Block("rig", tenth)])
        self.clock_s += seconds
        return self

    def air(self, seconds=1.0):
        return self.hold(seconds, 0.0)

    def cut(self, seconds=3.0, load=FORCE_N):
        return self.hold(seconds, load).air()

    def break_edge(self):
        return self.hold(1.5, FORCE_N).cut(0.5, (900, 1300, 1300))

    def tell(self, **report):
        self.pipeline.follow(ControlReport(**report))
        return self

    def edge(self, position="T1"):
        return next(edge for edge in self.status()["edges"] if edge["position"] == position)

    def last(self, kind):
        return self.messages(kind)[-1]

    def _start(self, state, settings):
        self._given |= settings
        self.settings = Settings.model_validate(self._given)
        self.pipeline = Pipeline(
            self.settings,
            [self.stream],
            IN_NEWTONS,
            state=state,
            clock_ns=lambda: round(self.clock_s * 1e9),
            on_stop=lambda: self.stops.append(self.pipeline.now_s),
        )
