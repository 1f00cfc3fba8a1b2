"""Units as tables spell them, each with its size in the first. Case and punctuation are ignored."""


def _spelt(*sizes: tuple[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes for spelling in spellings.split()}


MILLIMETRES = _spelt(
    ("mm millimetres millimeters", 1.0),
    ("µm micron microns micrometres micrometers", 1e-3),
    ("cm", 10.0),
    ("in inch inches", 25.4),
    ("thou", 0.0254),
)
MINUTES = _spelt(
    ("min mins minute minutes minuten", 1.0),
    ("s sec secs second seconds sek sekunden", 1 / 60),
    ("ms", 1 / 60_000),
    ("h hr hrs hour hours", 60.0),
)
METRES_PER_MINUTE = _spelt(
    ("m/min m.min-1 mpm smm", 1.0),
    ("m/s m.s-1 m/sec", 60.0),
    ("mm/s", 0.06),
    ("ft/min sfm fpm sfpm", 0.3048),
)
MILLIMETRES_PER_REV = _spelt(
    ("mm/rev mm.rev-1 mm/r mm/revolution mm/U mm/tr mm/rot mm", 1.0),
    ("µm/rev µm/r µm", 1e-3),
    ("in/rev ipr inch/rev", 25.4),
)
NEWTONS = _spelt(
    ("N newton newtons", 1.0),
    ("kN", 1000.0),
    ("daN", 10.0),
    ("kgf kp", 9.80665),
    ("lbf lb lbs", 4.4482216152605),
)
VOLTS = _spelt(("V volt volts", 1.0), ("mV millivolts", 1e-3), ("µV", 1e-6))
# The reference rig's accelerometers give 5 mV/g.
VIBRATION_MILLIVOLTS = _spelt(
    ("mV millivolts", 1.0),
    ("V volt volts", 1000.0),
    ("µV", 1e-3),
    ("g", 5.0),
    ("m/s²", 5 / 9.80665),
)
# For a rise in temperature, which is the same in kelvins.
CELSIUS_RISE = _spelt(("°C degC celsius K", 1.0))
