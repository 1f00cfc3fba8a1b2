"""What the names in a recording say: a channel's unit, a time column, a sampling rate."""

import re

from drivers import units
from drivers.units import squash, words

# Hours are left out: a column named h is a height more often than a clock.
_SECONDS = {squash(unit): size for unit, size in units.SECONDS.items() if size <= 60}
_OTHER_UNIT = re.compile("[kmu]?[nvgaw]|nc?m|m|c|degc?|k|rpm|k?hz|[km]?pa|psi|bar|pc|counts|degf")
# Only what cannot be an axis or a channel's letter.
_SUFFIX_UNITS = {
    squash(unit): unit
    for unit in (*units.NEWTONS, *units.VOLTS, "g", "kW", "hp", "amps", "percent")
} | {"pct": "%"}
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_TIME_WORD = re.compile(
    "times?|timestamps?|datetime|elapsed|zeit|temps|tiempo|tempo|tijd|tid|czas|cas|aika|zaman"
    "|время|时间|時間|時刻"
)
_TIME_NAMES = {"t", "ts", "tout", "tt", "tvec", "xvalue", "timevector", "timeaxis", "reltime"}
_COUNTER_NAME = re.compile(
    "index|idx|i|n|no|nr|number|seq(uence)?|count(er)?|unnamed0|"
    "|(samples?|scan|row|record|point|frame)(no|number|index|count)?"
)
_RATE_NAME = re.compile(
    r"(fs|sr|srate|fsamp|fsample|rate|samplespersec(ond)?|abtast(rate|frequenz)"
    r"|.*(sampl(e|ing)?|samp|scan)(rate|freq|frequency))(in)?(k?hz|k?ss)?"
)
_STEP_NAME = re.compile(
    r"(dt|ts|delta[tx]|[tx]?(interval|increment)|timestep|[ht]resolution"
    r"|sampl(e|ing)(interval|period|time))(in)?(?P<unit>.*)"
)


def is_unit(text: str) -> bool:
    bracketed = re.fullmatch(r"\[.*\]|\(.*\)|[-°]", text.strip())
    return bool(bracketed or _OTHER_UNIT.fullmatch(squash(text))) or units.is_known(text)


def split_unit(heading: str) -> tuple[str, str | None]:
    """Fx and N for "Fx [N]", "Fx (N)" and "Fx / N". "Fx_N" keeps its name, and is in N too."""
    heading = heading.translate(_WIDE_BRACKETS)
    found = re.fullmatch(r"(.+?)[\s_]*(?:\[(.*)\]|\(([^(]*)\)|(?:/|, | in ) *(.+))", heading)
    if found:
        unit = (found[2] or found[3] or found[4] or "").strip()
        if found[2] is not None or (unit and is_unit(unit)) or found[3] in ('"', "#"):
            return found[1], unit or None
    parts = words(heading)
    if len("".join(parts[:-1])) > 1:  # F_v may well be the vertical force
        return heading, _SUFFIX_UNITS.get(parts[-1])
    return heading, None


def is_time(name: str) -> bool:
    """Whether a column of this name is the clock, provided that it also runs like one."""
    plain = squash(name)
    return (
        plain in _TIME_NAMES
        or plain in _SECONDS
        or any(map(_TIME_WORD.fullmatch, words(name)))
        or any(plain == stem + unit for stem in ("t", "time", "timestamp") for unit in _SECONDS)
    )


def is_counter(name: str) -> bool:
    return _COUNTER_NAME.fullmatch(squash(name)) is not None


def seconds_per_unit(name: str, unit: str | None) -> float | None:
    """For a time column. None if neither its unit nor its name tells."""
    if unit:
        return units.size_of(unit, units.SECONDS)
    ending = re.sub(r"^(timestamp|time|t)", "", squash(name)) if squash(name) != "ts" else ""
    return _SECONDS.get("".join(words(name)[-1:])) or _SECONDS.get(ending)


def stated_rate_hz(name: str, value: float) -> float | None:
    """The rate, if a setting of this name states one: fs, "Sample rate [kHz]", dt."""
    plain = squash(name)
    if not 1e-9 < value < 1e10:
        return None
    if _RATE_NAME.fullmatch(plain):
        return value * (1000 if plain.endswith(("khz", "kss")) else 1)
    step = _STEP_NAME.fullmatch(plain)
    scale = step and _SECONDS.get(step["unit"] or "s")
    return rate_of_step(value * scale) if scale else None


def rate_of_step(step_s: float) -> float | None:
    """Rounded, since 1 / 2e-5 is 49999.99999999999."""
    return float(f"{1 / step_s:.10g}") if 1e-10 < step_s < 1e10 else None
