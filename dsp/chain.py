"""The signal path of a dynamometer: a SignalPath around a ForceLoad.

It adds what only forces have: a zero that is stored, and a temperature rise.
"""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from dsp.features import Feature
from dsp.loads.force import ForceInput, ForceLoad
from dsp.options import SignalOptions
from dsp.path import SignalPath
from dsp.vibration import VibrationChain, VibrationInput

__all__ = ["ForceInput", "SignalChain"]


class SignalChain(SignalPath):
    def __init__(
        self, force: ForceInput, vibration: VibrationInput | None, options: SignalOptions
    ) -> None:
        self._forces = ForceLoad(force, options, vibration is not None)
        self.zero = self._forces.zero
        spectra = VibrationChain(vibration, options) if vibration else None
        super().__init__(self._forces, spectra, options)

    @property
    def rise_c(self) -> float | None:
        return self._forces.rise_c

    @property
    def rise_c_of_cut_min(self) -> Callable[[float], float] | None:
        return self._forces.rise_c_of_cut_min

    @rise_c_of_cut_min.setter
    def rise_c_of_cut_min(self, estimate: Callable[[float], float] | None) -> None:
        self._forces.rise_c_of_cut_min = estimate

    # Released names.
    def announce_change(self) -> list[Feature]:
        """Close the reading, and take any step within `grace_s` as meant."""
        if self.cuts.in_cut:
            self.guards.mute(self.now_s + self._options.sudden.grace_s, "a step was announced")
        return self.flush()

    def push_force(
        self, counts: NDArray[Any], lost: int = 0, restarted: bool = False
    ) -> list[Feature]:
        return self.push(counts, lost, restarted)
