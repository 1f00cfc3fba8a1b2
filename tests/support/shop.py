"""The pipeline in this process, beside the simulated lathe, with any sensor and any link."""

import json
from collections import deque
from dataclasses import replace

import numpy as np

from drivers.control import ControlReport
from drivers.simulator.lathe import Lathe
from drivers.simulator.programs import Move, ToolCall
from drivers.source import FORCE_ROLES, Block, Stream
from monitor.core.messages import to_json
from monitor.core.pipeline import Pipeline
from monitor.settings.schema import Settings
from tests.support.bench import Bench
from tests.support.signals import IN_NEWTONS

RATE_HZ = 250
ROUGH = ToolCall(
    1,
    145,
    0.3,
    (250, 740, 230),
    (
        Move((62, 0), (44, 0), (0.7, 0.7)),
        Move((58, 0), (58, -11), (1.6, 1.6), "skin"),
        Move((53, 0), (53, -12), (2.5, 2.5), "shoulder"),
        Move((48, 0), (48, -3.5), (2.5, 2.5)),
        Move((42, 0), (45, -9), (0.6, 2.2)),
    ),
)
BORE = ToolCall(2, 110, 0.18, (210, 480, 160), (Move((28, 0), (28, -9), (1.5, 1.5)),))
FINISH = ToolCall(3, 200, 0.12, (170, 400, 260), (Move((52, 0), (52, -7), (0.6, 0.6), "keyway"),))
BUSH = [ROUGH, BORE, FINISH]

_BARE = dict.fromkeys(("part_count", "program_line", "rapid", "spindle_rpm", "feed_mm_rev"))
_NO_PLACE = dict.fromkeys(("x_mm", "z_mm", "diameter_mm"))
LINKS = {
    "full": {},
    "canned": {"program_line": 10, "part_count": 0},
    "no position": _NO_PLACE,
    "wired": _BARE | _NO_PLACE,
    "tool only": _BARE | _NO_PLACE | {"running": None, "edge": None},
    "none": None,
}
SENSORS = {
    "forces": FORCE_ROLES,
    "two forces": ("feed", "cutting"),
    "cutting": ("cutting",),
    "feed": ("feed",),
    "power": ("spindle_power",),
    "current": ("spindle_current",),
}


class JobBench(Bench):
    def __init__(self, sensor="forces", link="full", late_s=0.0, seed=0, program=None, **settings):
        """`late_s` is the control's lag, which it is known to have. `program` is its name."""
        self.lathe, self.signs = Lathe(RATE_HZ, seed), np.ones(3)
        self.tamper = lambda values: values
        self.stream = Stream("rig", RATE_HZ, SENSORS[sensor])
        self.settings = Settings.model_validate(
            {"wear": {"profile": "none"}, "sensors": {"heat": "off"}, **settings}
        )
        self.program_name, self._link, self._late_s = program, LINKS[link], late_s
        self._on_the_way = deque()
        self._noise = np.random.default_rng(seed + 1)
        self._messages, self.stops = [], []
        self.started_s = 0.0
        self._start(None)
        self.stand(2)

    def restart(self):
        return self.start_from(json.loads(to_json(self.pipeline.dump())))

    def start_from(self, state):
        self.messages()
        self.started_s = self.lathe.now_s
        self._start(state)
        return self

    def make(self, program=BUSH, parts=1, mishap=None, pause_s=3.2):
        for _ in range(parts):
            self.run(self.lathe.part(program, mishap))
            self.stand(pause_s) if pause_s else None
        return self

    def stand(self, seconds):
        return self.run(self.lathe.stand(seconds))

    def run(self, tenths):
        for force_n, power_kw, report in tenths:
            self.tell(report)
            roles = self.stream.roles
            if roles[0].startswith("spindle"):
                per_kw = 2.0 if roles[0] == "spindle_current" else 1.0
                values = per_kw * self._noise.normal(power_kw, 0.02)[:, None]
            else:
                values = self._noise.normal(force_n, 2) * self.signs
                values = values[:, [FORCE_ROLES.index(role) for role in roles]]
            self.pipeline.feed([Block("rig", self.tamper(values))])
        return self

    def alarm_s(self, code):
        """When it was last raised, on the lathe's clock."""
        raised = [m for m in self.messages("alarm") if m["state"] == "unacknowledged"]
        return self.started_s + [m["at_s"] for m in raised if m["code"] == code][-1]

    def parts(self):
        return [part["complete"] for part in self.messages("part")]

    def edge(self, position):
        return next(edge for edge in self.status()["edges"] if edge["position"] == position)

    def over_new(self, position):
        wear = [m for m in self.messages("wear") if m["position"] == position]
        return wear[-1]["force_over_new"]

    def tell(self, report: ControlReport):
        if self._link is not None:
            told = replace(report, **self._link, program=self.program_name, delay_s=self._late_s)
            self._on_the_way.append(told)
            if len(self._on_the_way) > round(10 * self._late_s):
                self.pipeline.follow(self._on_the_way.popleft())

    def _start(self, state):
        self.pipeline = Pipeline(
            self.settings,
            [self.stream],
            IN_NEWTONS,
            state=state,
            on_stop=lambda: self.stops.append(self.started_s + self.pipeline.now_s),
        )
