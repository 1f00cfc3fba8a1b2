"""The whole settings file. monitor/settings/lathe.toml explains each key."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from drivers.sections import LinkSection
from dsp.options import SignalOptions
from models.conditions import Conditions
from models.wear.factory import METHODS, EstimatorOptions
from monitor.settings.devices import Device, FramesDevice, SensorSettings
from monitor.settings.links import (
    ActSettings,
    CncSettings,
    LinuxcncSettings,
    RelaySettings,
    ShdrSettings,
)
from monitor.settings.network import BusSettings, InfluxSettings, ScreenSettings
from monitor.units import System
from monitor.validation import Depth, Diameter, Feed, Label, Name, Speed, Strict

_ESTIMATOR = EstimatorOptions()


def _check_method(method: str) -> str:
    if method not in METHODS:
        raise ValueError(f"must be one of {', '.join(METHODS)}")
    return method


class ConditionSettings(Strict):
    speed_m_min: Speed | None = None
    feed_mm_rev: Feed | None = None
    depth_mm: Depth | None = None
    diameter_mm: Diameter | None = None

    def updated(self, newer: "ConditionSettings") -> "ConditionSettings":
        given = {name: value for name in _CONDITIONS if (value := getattr(newer, name)) is not None}
        return self.model_copy(update=given)

    def complete(self) -> Conditions | None:
        if self.speed_m_min and self.feed_mm_rev and self.depth_mm:
            return Conditions(self.speed_m_min, self.feed_mm_rev, self.depth_mm, self.diameter_mm)
        return None


_CONDITIONS = tuple(ConditionSettings.model_fields)


class WearSettings(Strict):
    profile: Literal["bundled", "none"] | Path = Field("bundled", union_mode="left_to_right")
    method: Annotated[str, AfterValidator(_check_method)] = _ESTIMATOR.method
    limit_mm: float | None = Field(None, gt=0, le=5)
    caution: float = Field(_ESTIMATOR.caution, gt=0, lt=1)
    force_rise_limit: float = Field(_ESTIMATOR.force_rise_limit, gt=0, le=10)
    life_model: Path | None = None
    learn_life: bool = True
    edge_cost: float | None = Field(None, gt=0, le=1e9)
    scrap_cost: float | None = Field(None, gt=0, le=1e9)

    @model_validator(mode="after")
    def _life_model_has_a_profile(self) -> Self:
        if self.life_model and self.profile == "none":
            raise ValueError("a life_model needs a profile, since teach-in predicts no life")
        return self


class LimitSettings(Strict):
    max_cutting_force_n: float | None = Field(None, gt=0)
    max_thrust_n: float | None = Field(None, gt=0)
    max_power_kw: float | None = Field(None, gt=0)
    min_feed_override: float = Field(0.5, gt=0, le=1)
    min_speed_override: float = Field(0.5, gt=0, le=1)


class PositionSettings(Strict):
    """What differs at one turret position from the sections of the same names."""

    name: Label | None = None
    fixed_parts: int | None = Field(None, ge=1, le=1_000_000)
    wear: WearSettings = WearSettings()
    conditions: ConditionSettings = ConditionSettings()


class JournalSettings(Strict):
    keep_days: float = Field(90.0, gt=0, le=36_500)
    max_mb: float = Field(4000.0, ge=1)


class RecordingSettings(Strict):
    enabled: bool = False
    max_mb: float = Field(2000.0, ge=1)
    before_s: float = Field(5.0, ge=1, le=60)
    after_s: float = Field(2.0, ge=0, le=60)
    events_max_mb: float = Field(200.0, ge=0)


class StopSettings(Strict):
    port: str | None = None
    kind: Literal["rts", "dtr", "relay"] = "rts"
    invert: bool = False
    test_mode: bool = True
    also_on: tuple[Literal["cut_missing", "cut_too_heavy"], ...] = ()

    @model_validator(mode="after")
    def _live_needs_a_port(self) -> Self:
        if not self.test_mode and not self.port:
            raise ValueError("with test_mode off, a port is needed")
        return self


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        extra="forbid", frozen=True, env_prefix="LATHEWATCH_", env_nested_delimiter="__"
    )

    version: Literal[1] = 1
    machine: Name = "lathe"
    units: System = "metric"
    data_dir: Path = Path("lathewatch-data")
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    device: Device = FramesDevice()
    vibration_device: Device | None = None
    sensors: SensorSettings = SensorSettings()
    signal: SignalOptions = SignalOptions()
    conditions: ConditionSettings = ConditionSettings()
    wear: WearSettings = WearSettings()
    positions: dict[Name, PositionSettings] = Field(default_factory=dict)
    limits: LimitSettings = LimitSettings()
    stop: StopSettings = StopSettings()
    # The registry of links to the control: a line for each LinkSection.
    cnc: CncSettings | None = None
    linuxcnc: LinuxcncSettings | None = None
    relays: RelaySettings | None = None

    act: ActSettings | None = None
    shdr: ShdrSettings | None = None
    recording: RecordingSettings = RecordingSettings()
    bus: BusSettings = BusSettings()
    screen: ScreenSettings = ScreenSettings()
    journal: JournalSettings = JournalSettings()
    influx: InfluxSettings = InfluxSettings()

    @property
    def links(self) -> dict[str, LinkSection]:
        """Those that are set, by the name of their section."""
        return {name: section for name, section in self if isinstance(section, LinkSection)}

    @property
    def reporting_links(self) -> list[str]:
        """The sections whose link says what the lathe is doing. There may be one."""
        return [name for name, section in self.links.items() if section.reports]

    @model_validator(mode="after")
    def _one_link_reports(self) -> Self:
        if len(self.reporting_links) > 1:
            sections = " and ".join(f"[{section}]" for section in self.reporting_links)
            raise ValueError(f"{sections} each say what the lathe is doing: keep one")
        return self

    @model_validator(mode="after")
    def _a_link_takes_each_order(self) -> Self:
        if self.act is None:
            return self
        accepted = {order for section in self.links.values() for order in section.accepts}
        needs = {"hold": "[linuxcnc], or relays.hold_coil", "tool_expired": "relays.expired_coil"}
        for key, order in self.act.wanted().items():
            if order not in accepted:
                raise ValueError(f"act.{key} needs {needs.get(key, '[linuxcnc]')}")
        most = self.limits.max_cutting_force_n, self.limits.max_thrust_n, self.limits.max_power_kw
        if self.act.adaptive_feed and not any(most):
            raise ValueError("act.adaptive_feed needs a force or a power under [limits]")
        return self

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        # The loader ranks file, environment and flags; a Settings made in code is as written.
        return (init_settings,)

    def wear_at(self, position: str) -> WearSettings:
        own = self.positions.get(position, PositionSettings()).wear
        return self.wear.model_copy(update=own.model_dump(exclude_unset=True))

    def conditions_at(self, position: str) -> ConditionSettings:
        return self.conditions.updated(self.positions.get(position, PositionSettings()).conditions)
