"""What signal processing finds, from the finest step to whole cuts.

A slice (4 ms) stays inside the force load. Ticks (50 ms) feed the guards and the cut tracker, load
frames (0.1 s) the job's memory, and readings (1 s) the wear estimator. Times are seconds into the
stream, from the sample count.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.calibration import Triple


class Tick(NamedTuple):
    """About 50 ms of load. A single-channel load takes the cutting force's place."""

    start_s: float
    end_s: float
    force_n: Triple
    peak_thrust_n: float
    least_cutting_n: float
    trusted: bool


class LoadFrame(NamedTuple):
    """About 0.1 s of load, without its signs: the step in which a job is remembered."""

    start_s: float
    end_s: float
    load: Triple
    idle: float  # what was taken off a single-channel load
    threshold: float  # the load that means "in the cut"
    trusted: bool
    speed_changing: bool
    meter_update_s: float  # for how long the sensor repeats each value, if it is that slow
    why_off: dict[str, str | None] | None  # for each guard at its end; None in the air
    gap_s: float = 0.0  # of lost signal, in it or just before; infinite if the device began again


class SpeedChange(NamedTuple):
    """What looked like load over this time was the spindle's acceleration."""

    start_s: float
    end_s: float


class LoadReading(NamedTuple):
    """About a second of steady cutting."""

    start_s: float
    end_s: float
    cutting_s: float  # all the stream's time in the cut, up to the end of this reading
    force_n: Triple
    amplitude_mv: float | None = None
    mode_hz: float | None = None


class Cut(NamedTuple):
    start_s: float
    end_s: float
    force_n: Triple
    steady: bool  # false if it had no valid, steady part: the forces are then of the whole cut
    cutting_s: float  # all the stream's time in the cut, up to the end of this one
    amplitude_mv: float | None = None


class SuddenEvent(NamedTuple):
    code: str  # the name of the guard, which is also the alarm's code
    at_s: float
    reason: str


class Fault(NamedTuple):
    """A sensor fault began, or with no reason, ended."""

    code: str  # clipping, flat_channel, lost_frames, no_zero, thermocouple or no_vibration
    sensor: str
    at_s: float
    reason: str | None


class Spectrum(NamedTuple):
    at_s: float
    step_hz: float
    rms_mv: NDArray[np.float64]  # (accelerometers, bands): the RMS within each band
    mode_hz: float
    amplitude_mv: float


Feature = LoadReading | Cut | SuddenEvent | Fault | Spectrum | LoadFrame | SpeedChange


# Released names.
Reading = LoadReading
Sudden = SuddenEvent
