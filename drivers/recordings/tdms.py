"""National Instruments' TDMS, through npTDMS, which also applies the file's scaling."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from drivers.errors import DriverError
from drivers.recordings import labels
from drivers.recordings.clock import Clock, read_clock, runs_forward
from drivers.recordings.control_columns import decoder_for
from drivers.recordings.recording import Values
from drivers.recordings.text_rows import number
from drivers.recordings.tracks import CLOCK_SAMPLES, Track, TrackRecording

_UNIT_PROPERTIES = ("unit_string", "NI_UnitDescription", "Unit", "Units", "unit", "units")


class TdmsRecording(TrackRecording):
    format = "TDMS"
    _chunk_samples = 2**20  # npTDMS reads the whole of every block that a request touches

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            from nptdms import TdmsFile
            from nptdms.log import log_manager
        except ImportError as error:
            raise DriverError(
                f"{path}: TDMS needs an extra: pip install 'lathewatch[tdms]'"
            ) from error
        log_manager.set_level(logging.ERROR)
        # Given a path, npTDMS would trust a .tdms_index beside it, which may be stale.
        self._raw = path.open("rb")
        try:
            with self._damage_named():
                self._file = TdmsFile.open(self._raw)
                if self._file.file_status.incomplete_final_segment:
                    self.warn("the last segment is cut short. What it holds is read.")
                found = [(g.name, t) for g in self._file.groups() for t in self._group_tracks(g)]
            uses = Counter(track.name for _, track in found)
            self._set_tracks(
                [
                    replace(t, name=f"{group}/{t.name}") if uses[t.name] > 1 else t
                    for group, t in found
                ]
            )
        except DriverError:
            self.close()
            raise

    def close(self) -> None:
        self._raw.close()

    @contextmanager
    def _damage_named(self) -> Iterator[None]:
        try:
            yield
        except DriverError:
            raise
        except Exception as error:  # npTDMS has no error of its own
            raise DriverError(
                f"{self.path}: this TDMS file is damaged, or of a kind that npTDMS cannot read "
                f"({error}). Copy it again, or export it as CSV."
            ) from error

    def _group_tracks(self, group: Any) -> list[Track]:
        channels = []
        for channel in group.channels():
            if len(channel) and (
                channel.dtype.kind in "iufbM"
                or (channel.dtype.kind == "O" and decoder_for(channel.name))
            ):
                channels.append(channel)
            elif len(channel):
                self.warn(f"{channel.name!r} holds no real numbers, and is not read as a channel.")
        clocks = [channel for channel in channels if self._is_clock(channel)]
        tracks = []
        for channel in (c for c in channels if not any(c is clock for clock in clocks)):
            stated_hz = _stated_rate_hz(channel, group, self._file)
            timer = next((clock for clock in clocks if len(clock) == len(channel)), None)
            clock, times, start_s = Clock(stated_hz), None, _waveform_start_s(channel)
            if timer is not None:
                times = partial(self._fetch, timer)
                is_dates = timer.dtype.kind == "M"
                scale = 1.0 if is_dates else labels.seconds_per_unit(timer.name, _unit(timer))
                clock = read_clock(times(0, CLOCK_SAMPLES), scale, stated_hz, self.warn)
                start_s = _since_1970_s(timer.read_data(0, 1)[0]) if is_dates else clock.start_s
            fetch = partial(self._fetch, channel)
            tracks.append(
                Track(channel.name, _unit(channel), len(channel), fetch, clock, times, start_s)
            )
        return tracks

    def _is_clock(self, channel: Any) -> bool:
        return channel.dtype.kind == "M" or (
            labels.is_time(channel.name) and runs_forward(self._fetch(channel, 0, CLOCK_SAMPLES))
        )

    def _fetch(self, channel: Any, start: int, count: int) -> Values:
        with self._damage_named(), np.errstate(all="ignore"):
            values = channel.read_data(start, count)[:count]
            if values.dtype.kind == "M":
                values = (values - channel.read_data(0, 1)[0]) / np.timedelta64(1, "s")
            elif values.dtype.kind == "O" and (decode := decoder_for(channel.name)):
                values = list(map(decode, values))
            return np.asarray(values, dtype=np.float64)


def _since_1970_s(moment: Any) -> float:
    return float((moment - np.datetime64("1970-01-01", "us")) / np.timedelta64(1, "s"))


def _waveform_start_s(channel: Any) -> float | None:
    moment = channel.properties.get("wf_start_time")
    offset_s = number(str(channel.properties.get("wf_start_offset", "")))
    start_s = _since_1970_s(moment) if isinstance(moment, np.datetime64) else 0.0
    start_s = max(start_s, 0.0) + (offset_s or 0.0)  # LabVIEW writes 1904 for a relative time
    return (
        start_s if (moment is not None or offset_s is not None) and np.isfinite(start_s) else None
    )


def _unit(channel: Any) -> str | None:
    given = (str(channel.properties.get(name, "")).strip() for name in _UNIT_PROPERTIES)
    return next(filter(None, given), None) or labels.split_unit(channel.name)[1]


def _stated_rate_hz(*levels: Any) -> float | None:
    """From the channel's properties, or else its group's, or else the file's."""
    own = levels[0].properties
    step = number(str(own.get("wf_increment", "")))
    scale = labels.seconds_per_unit("", str(own.get("wf_xunit_string") or "s"))
    waveform_hz = labels.rate_of_step(step * scale) if step and scale else None
    if waveform_hz not in (None, 1.0):  # 1 is what LabVIEW writes when it was told nothing
        return waveform_hz
    for level in levels:
        for name, value in level.properties.items():
            if rate_hz := labels.stated_rate_hz(name, number(str(value)) or 0.0):
                return rate_hz
    return waveform_hz
