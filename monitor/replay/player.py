"""Feeds a recording to the live pipeline, as fast as it can be read."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from pydantic import ValidationError

from drivers.control import ControlReport
from drivers.recordings.recording import Recording
from drivers.source import Block
from models.errors import ModelError
from monitor.core.commands import parse_command
from monitor.core.messages import Message
from monitor.core.pipeline import Pipeline
from monitor.errors import InputError
from monitor.replay.plan import ReplayPlan
from monitor.validation import explain

_STATUS_EVERY_S = 1.0
_LIVE_CURE = re.compile(r"check the cable and the device's power")
_STATUS_FIELDS: Message = {"run": "replay", "simulated": False, "health": {}}


class Player:
    """Its clock is the signal's, so a file always gives the same messages."""

    def __init__(self, recording: Recording, plan: ReplayPlan) -> None:
        self._recording, self._plan = recording, plan
        self.now_s = 0.0
        self._lacks_samples = False
        self._pipeline = self._build(None)  # proves the settings, so a later failure is the state's
        if plan.state:
            try:
                self._pipeline = self._build(plan.state)
            except (ModelError, KeyError, TypeError) as error:
                recording.warn(
                    f"its stored edges cannot be used ({error}): starting with a new one."
                )
                self._pipeline = self._build(plan.state | {"turret": {}, "alarms": []})

    def _build(self, state: dict[str, Any] | None) -> Pipeline:
        plan = self._plan
        return Pipeline(
            plan.settings, plan.streams, plan.calibration, state=state, clock_ns=self._clock_ns
        )

    def _clock_ns(self) -> int:
        return self._plan.start_ns + round(self.now_s * 1e9)

    def play(self, watch: Callable[[list[Block], float], None]) -> Iterator[Message]:
        """`watch` is shown each batch, and the share of the file that is done."""
        pipeline, status_at_s = self._pipeline, 0.0
        for record, done in self._plan.records:
            if isinstance(record, dict):
                self._repeat(record)
            elif isinstance(record, ControlReport):
                self._follow(record)
            else:
                pipeline.feed(record)
                watch(record, done)
                pipeline.advance_timers(pipeline.now_s - self.now_s)
                self.now_s = pipeline.now_s
            if self.now_s >= status_at_s + _STATUS_EVERY_S:
                status_at_s = self.now_s
                pipeline.post_status(_STATUS_FIELDS)
            yield from map(self._about_the_file, pipeline.take_messages())
        if not self.now_s:
            raise InputError(f"{self._recording.path}: it holds too few samples to replay.")
        if status_at_s < self.now_s:
            pipeline.post_status(_STATUS_FIELDS)
        pipeline.end_signal()
        yield from map(self._about_the_file, pipeline.take_messages())

    def _about_the_file(self, message: Message) -> Message:
        """Samples that another program's file lacks say nothing about a cable."""
        if message.get("code") == "lost_frames":
            self._lacks_samples = self._recording.format != "lathewatch"
        if not self._lacks_samples or message["kind"] in ("spectrum", "load"):
            return message
        why = self._recording.why_missing
        reworded: Message = json.loads(
            _LIVE_CURE.sub(lambda _: json.dumps(why)[1:-1], json.dumps(message))
        )
        return reworded

    def _follow(self, report: ControlReport) -> None:
        try:
            self._pipeline.follow(report)
        except ValidationError as error:
            self._recording.warn(f"a value from the control is passed over: {explain(error, ())}.")

    def _repeat(self, mark: dict[str, Any]) -> None:
        try:
            if "command" in mark:
                self._pipeline.execute(parse_command(json.dumps(mark)))
            elif "control" in mark:
                self._follow(ControlReport(**mark["control"]))
            elif "fault" in mark:
                self._pipeline.set_fault(*mark["fault"])
        except (InputError, ModelError) as error:
            self._recording.warn(f"the command at {self.now_s:.1f} s is passed over: {error}.")
