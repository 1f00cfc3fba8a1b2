"""Drives the stop output from the pipeline's verdict, or in test mode keeps it off."""

import threading
from collections.abc import Callable

from drivers.stop_output import StopOutput
from monitor.settings.schema import StopSettings

_MAINTAIN_S = 0.25


class StopLine:
    def __init__(self, settings: StopSettings) -> None:
        port = settings.port
        self._output = StopOutput(port, settings.kind, settings.invert) if port else None
        self.mode = None if port is None else "test" if settings.test_mode else "live"
        self.also_tell: Callable[[bool], None] | None = None  # a link that can hold the feed

    @property
    def problem(self) -> str | None:
        return self._output.problem if self._output else None

    def set(self, stop: bool = True) -> None:
        if self._output and self.mode == "live":
            self._output.set(stop)
        if self.also_tell:
            self.also_tell(stop)

    def use(self, test_mode: bool) -> None:
        """Going into test mode releases a stop that holds."""
        if self._output:
            if test_mode:
                self.set(False)
            self.mode = "test" if test_mode else "live"

    def run(self, stop: threading.Event) -> None:
        """Holds the port open in test mode too, so that a wiring fault shows before it matters."""
        if self._output is None:
            return
        try:
            self._output.maintain()
            while not stop.wait(_MAINTAIN_S):
                self._output.maintain()
        finally:
            self._output.close()
