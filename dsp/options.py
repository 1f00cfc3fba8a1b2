"""The settings of signal processing. The settings file has a section for each class.

The wear mode's band covers what Oraby's holder showed, 1250 to 1360 Hz, and `overload_n` lies just
under the 5 kN at which his converter saturates. The other defaults are chosen by judgement: lower
ones see lighter cuts and smaller events, and raise more false alarms.
"""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class _Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class CutOptions(_Options):
    threshold_n: float = Field(50.0, gt=0)  # resultant force that means "in the cut"
    min_air_s: float = Field(0.3, ge=0.05, le=5)  # a shorter gap is an interruption of one cut
    settle_s: float = Field(0.4, ge=0, le=60)  # the least time left out after entry
    max_zero_n: float = Field(150.0, gt=0)  # the largest offset taken for air at start-up
    max_cut_min: float = Field(60.0, gt=0)  # a longer cut means that the zero is lost


class ModeOptions(_Options):
    frequency_hz: float = Field(1350.0, gt=0)
    below_hz: float = Field(150.0, gt=0)  # the mode is followed this far below and above
    above_hz: float = Field(100.0, gt=0)

    @model_validator(mode="after")
    def _band_is_above_zero(self) -> Self:
        if self.below_hz >= self.frequency_hz:
            raise ValueError("below_hz must be less than frequency_hz")
        return self


class SuddenOptions(_Options):
    breakage_rise: float = Field(0.3, gt=0.1, le=10)  # of thrust over cutting force
    chipping_rise: float = Field(0.15, gt=0.02, le=10)  # of feed and radial force
    overload_n: float = Field(4500.0, gt=0)  # in any one direction
    chatter_growth: float = Field(4.0, gt=1.5)  # of a peak's amplitude within one cut
    grace_s: float = Field(3.0, ge=0, le=60)  # no chipping alarm after a change of conditions


class SpindleOptions(_Options):
    """In the unit of the rig's spindle signal, above its idle level."""

    threshold: float | None = Field(None, gt=0)  # "in the cut"; None follows the noise
    overload: float | None = Field(None, gt=0)
    overload_s: float = Field(0.5, ge=0, le=60)  # with no speed from the control: a whole run-up


class HealthOptions(_Options):
    flat_in_air: bool = True  # false for a converter so quiet that no count moves in the air
    tolerated_loss_ms: float = Field(0.0, ge=0, le=200)  # of signal, in one second


class SignalOptions(_Options):
    cuts: CutOptions = CutOptions()
    mode: ModeOptions = ModeOptions()
    sudden: SuddenOptions = SuddenOptions()
    health: HealthOptions = HealthOptions()
    spindle: SpindleOptions = SpindleOptions()
