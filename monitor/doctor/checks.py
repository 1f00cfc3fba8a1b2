"""Runs the checks in order, so that one fault hides as few others as it can."""

import sys
from collections.abc import Generator, Iterator, Mapping

from drivers.errors import DriverError
from drivers.source import FORCE_ROLES, VIBRATION_ROLES, Source
from dsp.calibration import Calibration
from dsp.errors import SignalError
from models.errors import ModelError
from monitor.core.pipeline import Pipeline
from monitor.doctor import host, services
from monitor.doctor.conditions import check_conditions
from monitor.doctor.finding import Finding, failure
from monitor.doctor.guards import check_guards
from monitor.doctor.holder import NO_ACCELEROMETER, check_taps
from monitor.doctor.listener import Listener
from monitor.doctor.priority import check_priority
from monitor.doctor.signals import check_stream, rest_of
from monitor.errors import InputError
from monitor.settings.calibration_file import load_calibration
from monitor.settings.schema import Settings
from monitor.sources import build_sources, roles_of

_BAD_INPUT = (DriverError, InputError, ModelError, SignalError)


def run_checks(
    settings: Settings, seconds: float, tap_seconds: float | None, switch_stop: bool
) -> Iterator[Finding]:
    calibration = yield from _check_calibration(settings)
    sources: Mapping[str, Source] = {}
    guards: list[Finding] = []
    try:
        sources = build_sources(settings)
        streams = [stream for source in sources.values() for stream in source.streams]
        Pipeline(settings, streams, calibration)
        yield Finding("ok", "settings", "settings", "channels, rates and profile fit together")
        guards = list(check_guards(settings, streams, calibration))
    except _BAD_INPUT as error:
        yield failure("settings", "settings", error)
    yield from check_conditions(settings)
    yield from guards
    yield host.check_data_dir(settings.data_dir)
    if running := services.check_daemon(settings):
        yield running
        switch_stop = False
    else:
        yield from host.check_addresses(settings)
        yield from _check_devices(sources, settings, calibration, seconds, tap_seconds)
    yield from host.check_stop_output(settings, switch_stop)
    yield check_priority(settings, daemon_runs=running is not None)
    yield from services.check_influx(settings)
    yield from services.check_cnc(settings)


def checks_beside_daemon(settings: Settings) -> Iterator[Finding]:
    """Those that open no device and no link to the control."""
    yield from _check_calibration(settings)
    yield from check_conditions(settings)
    yield host.check_data_dir(settings.data_dir)
    yield from host.check_stop_output(settings, switch=False)
    yield from services.check_influx(settings)


def _check_calibration(settings: Settings) -> Generator[Finding, None, Calibration]:
    check, path = "calibration", settings.sensors.calibration
    if path is None and not set(FORCE_ROLES) & set(roles_of(settings)):
        return Calibration()
    if path is None:
        text = "none is set, so the constants of Oraby's dynamometer are used"
        yield Finding("warn", check, check, text, "Run `lathewatch calibrate`.")
        return Calibration()
    try:
        calibration = load_calibration(path)
    except InputError as error:
        yield failure(check, check, error)
        return Calibration()
    yield Finding("ok", check, check, str(path))
    return calibration


def _check_devices(
    sources: Mapping[str, Source],
    settings: Settings,
    calibration: Calibration,
    seconds: float,
    tap_seconds: float | None,
) -> Iterator[Finding]:
    with Listener(list(sources.values())) as listener:
        heard = listener.await_signal()
        if any(heard):
            _say(f"Listening for {seconds:g} s. Keep the lathe at rest.")
        at_rest = listener.capture(seconds if any(heard) else 0)
        rest = rest_of([one for captures in at_rest for one in captures], settings, calibration)
        if rest != (0.0, 1.0):
            text = f"the tool was loaded, so only {(rest[1] - rest[0]) * seconds:.1f} s are judged"
            yield Finding("warn", "rest", "lathe", text, "Check again with the lathe at rest.")
        roles: set[str] = set()
        for (section, source), sends, captures in zip(sources.items(), heard, at_rest, strict=True):
            port = getattr(getattr(settings, section), "port", None)
            yield from host.check_port(section, port, source.problem, sends)
            for capture in captures if sends else ():
                roles.update(capture.stream.roles)
                yield from check_stream(capture, rest, settings, calibration)
        if tap_seconds is None:
            return
        if not roles & set(VIBRATION_ROLES):
            yield NO_ACCELEROMETER
            return
        _say(
            f"Listening for {tap_seconds:g} s. Tap the holder near its tip, along the feed, "
            "three times or more and a second apart."
        )
        tapped = [one for captures in listener.capture(tap_seconds) for one in captures]
        yield from check_taps(tapped, settings.signal.mode)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
