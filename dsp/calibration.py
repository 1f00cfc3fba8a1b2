"""Bridge volts to newtons.

Heat makes the feed bridge read a voltage with no load, so a polynomial in the temperature rise is
taken off first. Each bridge also answers a little to the other two forces, so a 3×3
cross-sensitivity matrix then turns the three voltages into three forces. Equation numbers are those
of Oraby's 1989 thesis: see models/data/README.md.
"""

from dataclasses import dataclass, replace

Triple = tuple[float, float, float]  # always feed, cutting, radial


@dataclass(frozen=True)
class Calibration:
    """A dynamometer's constants. The defaults are those of Oraby's rig (3.16 and 3.19)."""

    newtons_per_volt: tuple[Triple, Triple, Triple] = (
        (1008.2, 20.1, -45.4),
        (12.57, 987.46, -6.48),
        (-48.0, 16.69, 1059.8),
    )
    # The feed bridge's apparent voltage, by rising powers of the temperature rise in °C.
    heat_volts: tuple[float, ...] = (3.01e-4, -2.08e-3, -4.48e-4, 3.43e-5, -9.03e-7, 8.02e-9)
    # The polynomial means nothing above the rises that it was fitted on.
    max_rise_c: float = 40.0

    def of_axes(self, axes: tuple[int, ...]) -> "Calibration":
        """For a rig with only these of the three components: the others read nothing."""
        feed, cutting, radial = (
            (a * (0 in axes), b * (1 in axes), c * (2 in axes)) if axis in axes else (0.0, 0.0, 0.0)
            for axis, (a, b, c) in enumerate(self.newtons_per_volt)
        )
        return replace(self, newtons_per_volt=(feed, cutting, radial))

    def apparent_volts(self, rise_c: float) -> float:
        held_c = 0.0 if rise_c < 0 else self.max_rise_c if rise_c > self.max_rise_c else rise_c
        volts = 0.0
        for coefficient in reversed(self.heat_volts):
            volts = volts * held_c + coefficient
        return volts

    def newtons(self, volts: Triple, rise_c: float | None = None) -> Triple:
        """Forces for one set of bridge voltages; with no temperature, heat is left in."""
        feed, cutting, radial = volts
        if rise_c is not None:
            feed -= self.apparent_volts(rise_c)
        (a, b, c), (d, e, f), (g, h, i) = self.newtons_per_volt
        return (
            a * feed + b * cutting + c * radial,
            d * feed + e * cutting + f * radial,
            g * feed + h * cutting + i * radial,
        )


def estimated_rise_c(
    cut_min: float, speed_m_min: float, feed_mm_rev: float, depth_mm: float, diameter_mm: float
) -> float:
    """Oraby's (3.18), for a rig with no thermocouple. It is negative for ordinary cuts."""
    return (
        -25.38
        + 0.271 * cut_min
        + 4.13 * depth_mm
        + 23.01 * feed_mm_rev
        + 0.0044 * speed_m_min
        + 0.013 * diameter_mm
    )
