"""The guided live run: asks a person for each load or temperature, and reads the bridges."""

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from drivers.source import FORCE_ROLES, TEMPERATURE_ROLE, Source
from drivers.tables.units import NEWTONS
from dsp.calibration import Calibration
from monitor.calibration.file import keep_previous
from monitor.calibration.readings import LOADS, RISE, VOLTS, write_readings
from monitor.doctor.listener import Capture, Listener
from monitor.errors import InputError
from monitor.settings.devices import SensorSettings

_Row = dict[str, float]

_STEADY_N = 3.0
_STEADY_SHARE = 0.01  # of the load
_STEADY_ERRORS = 6.0  # standard errors: noise alone is no movement
_NEWTONS = {"": 1.0, "kg": NEWTONS["kgf"], **{unit.lower(): n for unit, n in NEWTONS.items()}}
# A comma before three digits may be a decimal mark or not, so it is not taken.
_QUANTITY = re.compile(r"([-+]?\d{1,6}(?:\.\d*|,\d\d?)?) *°?([a-z]*)", re.ASCII)


class _UnusableError(Exception):
    """This reading must be taken again. The message says why."""


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _ask(prompt: str) -> str:
    print(f"{prompt} > ", end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    if not line:
        raise InputError(
            "the input ended before the run did. Answer each prompt, or give a table of readings"
        )
    return line.strip().lower()


def _quantity(answer: str, sizes: dict[str, float], example: str) -> float:
    match = _QUANTITY.fullmatch(answer)
    if not match or match[2] not in sizes:
        raise _UnusableError(f"type a number, such as {example}")
    return float(match[1].replace(",", ".")) * sizes[match[2]]


class Guide:
    """Each reading is saved as it is taken, so a refused or broken-off run loses nothing."""

    def __init__(
        self,
        listener: Listener,
        source: Source,
        sensors: SensorSettings,
        rough: Calibration,
        seconds: float,
    ) -> None:
        """`rough` only has to say how many volts are a few newtons."""
        self._listener, self._source = listener, source
        self._sensors, self._rough, self._seconds = sensors, rough, seconds
        self._rows: list[_Row] = []
        self._path = Path()

    def run_loads(self, path: Path) -> None:
        self._begin(path)
        _say(
            "Load the tool tip in one direction at a time: three sizes or more, up to the forces "
            "of a real cut.\nA load is positive in the direction in which a cut pushes the tool. "
            'Type "undo" to drop the last reading.'
        )
        self._take_unloaded()
        for role in FORCE_ROLES:
            prompt = f"Apply a {role} load and type its size in N or kg; Enter ends this direction"
            while answer := _ask(prompt):
                self._try(answer, partial(self._load_row, role))
        self._take_unloaded()

    def run_heat(self, path: Path) -> None:
        self._begin(path)
        _say(
            "With no load, start cold and warm the holder in steps, as far as a long cut does. "
            'Take eight readings or more.\nType "undo" to drop the last reading.'
        )
        measured = any(TEMPERATURE_ROLE in stream.roles for stream in self._source.streams)
        action = "press Enter" if measured else "type it in °C"
        while (
            answer := _ask(f'When the temperature has settled, {action}; "done" ends')
        ) != "done":
            self._try(answer, self._heat_row)
        if not self._rows:
            raise InputError("no heat reading was taken")

    def _begin(self, path: Path) -> None:
        self._rows, self._path = [], path
        keep_previous(path)

    def _take_unloaded(self) -> None:
        while not self._try(
            _ask("Take every load off, and press Enter"), lambda _: self._load_row("feed", "0")
        ):
            pass

    def _try(self, answer: str, measure: Callable[[str], _Row]) -> bool:
        """Whether a reading was added."""
        if answer == "undo":
            dropped = len(self._rows) > 1 and self._rows.pop()
            _say("  Dropped the last reading." if dropped else "  There is nothing to drop.")
        else:
            try:
                self._rows.append(measure(answer))
            except _UnusableError as error:
                _say(f"  Not taken: {error}.")
                return False
            _say("  " + ", ".join(f"{key} {value:.5g}" for key, value in self._rows[-1].items()))
        if self._rows:
            write_readings(self._path, self._rows)
        return answer != "undo"

    def _load_row(self, role: str, answer: str) -> _Row:
        load_n = _quantity(answer, _NEWTONS, "500, 1.2 kN or 20 kg")
        loads = dict.fromkeys(LOADS, 0.0) | {LOADS[FORCE_ROLES.index(role)]: round(load_n, 3)}
        return loads | self._steady_volts(self._capture(), abs(load_n))

    def _heat_row(self, answer: str) -> _Row:
        capture, sensors = self._capture(), self._sensors
        if TEMPERATURE_ROLE in capture.stream.roles and not answer:
            volts = float(capture.volts(TEMPERATURE_ROLE).mean())
            celsius = sensors.celsius_at_zero_volts + volts * sensors.celsius_per_volt
        else:
            celsius = _quantity(answer, {"": 1.0, "c": 1.0}, "23.5")
        return {RISE: round(celsius - sensors.reference_c, 2)} | self._steady_volts(capture, 0.0)

    def _capture(self) -> Capture:
        (captures,) = self._listener.capture(self._seconds)
        capture = next(one for one in captures if FORCE_ROLES[0] in one.stream.roles)
        if capture.breaks or capture.samples - capture.lost < 4:
            raise _UnusableError(self._source.problem or "the signal broke off; check the cable")
        return capture

    def _steady_volts(self, capture: Capture, load_n: float) -> _Row:
        row = {}
        low_v, high_v = capture.rails_v or (-np.inf, np.inf)
        for axis, role in enumerate(FORCE_ROLES):
            volts = capture.volts(role)
            if volts.min() <= low_v or volts.max() >= high_v:
                raise _UnusableError(f"the {role} bridge clips; use a smaller load or a lower gain")
            gain = abs(self._rough.newtons_per_volt[axis][axis])
            early, late = np.array_split(gain * volts, 2)
            moved_n = abs(late.mean() - early.mean())
            error_n = np.diff(gain * volts).std() * np.sqrt(2 / len(volts))
            if moved_n > max(_STEADY_N, _STEADY_SHARE * load_n, _STEADY_ERRORS * error_n):
                raise _UnusableError(f"the {role} bridge moved by {moved_n:.0f} N; let it settle")
            row[VOLTS[axis]] = float(f"{volts.mean():.7g}")
        return row
