"""MATLAB files. They have no notion of a recording, so names and shapes have to tell."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from drivers.errors import DriverError
from drivers.recordings import labels
from drivers.recordings.clock import Clock, is_ramp, read_clock, runs_forward
from drivers.recordings.matlab_arrays import Array, Workspace
from drivers.recordings.matlab_classic import read_level4, read_level5
from drivers.recordings.matlab_hdf5 import read_hdf5
from drivers.recordings.tracks import CLOCK_SAMPLES, Track, TrackRecording

_SHORTEST_SIGNAL = 32  # beside longer vectors, shorter ones are settings
_MAX_MATRIX_CHANNELS = 256


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _shared_depth(name: str, other: str) -> int:
    """How many levels of struct two variables share, less those in which `other` lies apart."""
    own, others = name.split(".")[:-1], other.split(".")[:-1]
    shared = next(
        (i for i, (a, b) in enumerate(zip(own, others, strict=False)) if a != b),
        min(len(own), len(others)),
    )
    return 100 * shared - (len(others) - shared)


class MatlabRecording(TrackRecording):
    format = "MATLAB"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._workspace = Workspace(path)
        try:
            self._load()
        except DriverError:
            self.close()
            raise

    def close(self) -> None:
        self._workspace.close()

    def _load(self) -> None:
        with self.path.open("rb") as file:
            start = file.read(128)
        is_hdf5 = start.startswith(b"\x89HDF") or start[124:] == b"\0\2IM"
        reader = read_hdf5 if is_hdf5 else read_level4 if 0 in start[:4] else read_level5
        with self._workspace.damage_named():
            reader(self._workspace)
        skipped = ", ".join(self._workspace.skipped[:5])
        advice = (
            f"Cannot read {skipped}: in MATLAB, save the samples as real vectors or matrices, "
            "outside any table or timeseries."
        )
        self._set_tracks(self._find_tracks(), advice if skipped else "")
        if skipped:
            self.warn(advice)

    def _find_tracks(self) -> list[Track]:
        arrays = [array for array in self._workspace.arrays if array.samples > 1]
        if any(array.samples >= _SHORTEST_SIGNAL for array in arrays):
            self.not_channels = tuple(a.name for a in arrays if a.samples < _SHORTEST_SIGNAL)
            arrays = [array for array in arrays if array.samples >= _SHORTEST_SIGNAL]
        clocks = [array for array in arrays if _is_time_vector(array)]
        rates = {
            array.name: rate_hz
            for array in self._workspace.arrays
            if array.samples == 1
            and (rate_hz := labels.stated_rate_hz(_leaf(array.name), array.fetch(0, 0, 1)[0]))
        }
        known: dict[tuple[str, float | None], Clock] = {}
        tracks = []
        for array in (array for array in arrays if array not in clocks):
            if array.width > _MAX_MATRIX_CHANNELS:
                self.warn(
                    f"{array.name} has more than {_MAX_MATRIX_CHANNELS} columns, and is left out."
                )
                continue
            nearest = partial(_shared_depth, array.name)
            stated_hz = rates.get(max(rates, key=nearest, default=""))
            timers = {clock.name: clock for clock in clocks if clock.samples == array.samples}
            timer, columns = timers.get(max(timers, key=nearest, default="")), range(array.width)
            if array.width > 1 and is_ramp(array.fetch(0, 0, min(array.samples, CLOCK_SAMPLES))):
                timer, columns = timer or array, columns[1:]
            clock, times = Clock(stated_hz), None
            if timer:
                times = partial(timer.fetch, 0)
                if (timer.name, stated_hz) not in known:
                    scale = (
                        labels.seconds_per_unit(_leaf(timer.name), None)
                        if timer.width == 1
                        else None
                    )
                    first = times(0, min(timer.samples, CLOCK_SAMPLES))
                    known[timer.name, stated_hz] = read_clock(first, scale, stated_hz, self.warn)
                clock = known[timer.name, stated_hz]
            whole = Track(
                array.name, self._unit(array), array.samples, partial(array.fetch, 0), clock, times
            )
            whole = replace(whole, start_s=clock.start_s if clock.seconds_per_unit else None)
            tracks += (
                [whole]
                if array.width == 1
                else [
                    replace(
                        whole, name=f"{array.name}.{column + 1}", fetch=partial(array.fetch, column)
                    )
                    for column in columns
                ]
            )
        return tracks

    def _unit(self, array: Array) -> str | None:
        beside = f"{_scope(array.name)}." if _scope(array.name) else ""
        names = [
            f"{array.name}_unit",
            *(f"{beside}{n}" for n in ("unit", "units", "Unit", "Units")),
        ]
        given = next(filter(None, map(self._workspace.texts.get, names)), None)
        return given or labels.split_unit(_leaf(array.name))[1]


def _is_time_vector(array: Array) -> bool:
    return (
        array.width == 1
        and labels.is_time(_leaf(array.name))
        and runs_forward(array.fetch(0, 0, min(array.samples, CLOCK_SAMPLES)))
    )
