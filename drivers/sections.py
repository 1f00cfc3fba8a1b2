"""What a driver's section of the settings file looks like.

A driver can define its section beside its code, and is then registered with one line: see
docs/extending.md.
"""

from abc import abstractmethod
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from drivers.control import Control, Order
from drivers.source import ROLES, Source

__all__ = ["DeviceSection", "LinkSection", "Rate", "Roles", "StrictSection"]


def _check_role(role: str) -> str:
    if role not in ROLES:
        raise ValueError(f"must be one of {', '.join(ROLES)}")
    return role


Roles = Annotated[tuple[Annotated[str, AfterValidator(_check_role)], ...], Field(max_length=15)]
Rate = Annotated[float, Field(gt=0, le=1e6)]


class StrictSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class DeviceSection(StrictSection):
    """A subclass has a field `kind`: a Literal of its name."""

    @abstractmethod
    def source(self, name: str) -> Source:
        """Opens nothing. `name` is for its stream, and differs between a rig's two devices."""


class LinkSection(StrictSection):
    reports_speeds: ClassVar[bool] = True  # whether it gives the spindle speed and the feed

    @property
    def reports(self) -> bool:
        """Whether it says what the lathe is doing. Only one link may."""
        return True

    @property
    def accepts(self) -> frozenset[Order]:
        """The orders that its link can pass on."""
        return frozenset()

    @abstractmethod
    def link(self) -> Control:
        """Connects only when it is first read."""
