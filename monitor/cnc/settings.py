"""The [cnc] and [shdr] sections of the settings file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from monitor.validation import Strict


def _check_url(url: str) -> str:
    from drivers.mtconnect.http import current_url  # brings in ssl, which most rigs never need

    current_url(url)
    return url


_Item = Annotated[str, Field(min_length=1, max_length=200)]


class CncSettings(Strict):
    url: Annotated[str, AfterValidator(_check_url)]
    tool_item: _Item | None = None
    spindle_item: _Item | None = None
    feed_item: _Item | None = None
    diameter_item: _Item | None = None
    execution_item: _Item | None = None
    motion_item: _Item | None = None
    program_item: _Item | None = None
    line_item: _Item | None = None
    part_count_item: _Item | None = None
    override_item: _Item | None = None
    x_item: _Item | None = None
    z_item: _Item | None = None
    load_item: _Item | None = None
    feed_unit: Literal["mm/s", "mm/min", "in/min", "mm/rev", "in/rev"] | None = None
    diameter_is_radius: bool = False
    tool_offset_digits: int = Field(0, ge=0, le=6)
    max_feed_mm_rev: float = Field(2.0, gt=0, le=10)
    max_feed_mm_min: float = Field(3000.0, gt=0)
    stale_s: float = Field(60.0, ge=1)
    timeout_s: float = Field(2.0, gt=0, le=30)
    poll_s: float = Field(0.25, ge=0.02, le=10)
    stream: bool = True
    # Adapters ask their control in rounds: 1 s apart on NIST's Mazak, 0.35 s on an Okuma.
    delay_s: float = Field(1.0, ge=0, le=10)


class ShdrSettings(Strict):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(7878, ge=1, le=65535)
