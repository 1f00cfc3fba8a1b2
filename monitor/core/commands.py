"""The requests that the control socket takes. docs/messages.md describes each.

Each is a strict model, chosen by its `command` key, so a request is checked whole before anything
is changed. The bounds are chosen by judgement: wide enough for any lathe, and narrow enough to
catch a wrong unit.
"""

from typing import Annotated, Literal, get_args

from pydantic import Field, TypeAdapter, ValidationError

from monitor.errors import InputError
from monitor.settings.schema import ConditionSettings
from monitor.validation import Label, Name, Note, Strict, Wear, explain

RemovalReason = Literal["worn", "broken", "chipped", "precaution", "other"]
_ToolSetting = Literal["name", "limit_mm", "force_rise_limit", "caution", "fixed_parts", "profile"]
_LatheSetting = Literal["overload", "test_mode"]
TOOL_SETTINGS: tuple[str, ...] = get_args(_ToolSetting)
LATHE_SETTINGS: tuple[str, ...] = get_args(_LatheSetting)


class Snapshot(Strict):
    command: Literal["snapshot"] = "snapshot"
    setup: bool = False


class Acknowledge(Strict):
    command: Literal["ack"] = "ack"
    alarms: list[str] | None = Field(None, max_length=500)


class Shelve(Strict):
    command: Literal["shelve"] = "shelve"
    alarm: str
    minutes: float = Field(ge=0, le=8 * 60)


class Reset(Strict):
    command: Literal["reset"] = "reset"


class FalseAlarm(Strict):
    command: Literal["false_alarm"] = "false_alarm"
    alarm: str


class Relearn(Strict):
    command: Literal["relearn"] = "relearn"


class Removal(Strict):
    """How an edge came out."""

    reason: RemovalReason | None = None
    note: Note = ""
    old_wear_mm: Wear | None = None
    confirmed: bool = False


class RemoveEdge(Removal):
    command: Literal["remove_edge"] = "remove_edge"
    position: Name


class NewEdge(Removal):
    command: Literal["new_edge"] = "new_edge"
    position: Name | None = None
    start_wear_mm: Wear | None = None
    replaces: str | None = None


class SelectEdge(Strict):
    command: Literal["select_edge"] = "select_edge"
    position: Name


class SetConditions(ConditionSettings):
    command: Literal["conditions"] = "conditions"
    position: Name | None = None


class Measure(Strict):
    command: Literal["measure"] = "measure"
    wear_mm: Wear
    position: Name | None = None
    confirmed: bool = False


class Undo(Strict):
    command: Literal["undo"] = "undo"
    entry: int | None = None
    cut_by: Name | None = None


class SetUp(Strict):
    """What is None stays as it is."""

    command: Literal["setup"] = "setup"
    position: Name | None = None
    name: Label | None = None
    limit_mm: float | None = Field(None, gt=0, le=5)
    force_rise_limit: float | None = Field(None, gt=0, le=10)
    caution: float | None = Field(None, gt=0, lt=1)
    fixed_parts: int | None = Field(None, ge=1, le=1_000_000)
    profile: Note | None = None
    overload: float | None = Field(None, gt=0)
    test_mode: bool | None = None
    clear: list[Literal[_ToolSetting, _LatheSetting]] = Field(default_factory=list, max_length=20)


class AcceptProfile(Strict):
    """The daemon turns this, and UndoProfile, into a SetUp for the pipeline."""

    command: Literal["accept_profile"] = "accept_profile"
    position: Name | None = None
    offer: Name | None = None


class UndoProfile(Strict):
    command: Literal["undo_profile"] = "undo_profile"
    position: Name | None = None


class Zero(Strict):
    command: Literal["zero"] = "zero"


class SetJob(Strict):
    command: Literal["job"] = "job"
    remaining_min: float | None = Field(gt=0, le=100_000)


class ReportHealth(Strict):
    """From the services process: how InfluxDB or the SHDR adapter is doing."""

    command: Literal["report_health"] = "report_health"
    part: Literal["influx", "shdr"]
    ok: bool
    detail: Note = ""
    edge_serial: int = Field(0, ge=0, lt=10**9)  # the highest in InfluxDB, of this machine


Command = (
    Snapshot
    | Acknowledge
    | Shelve
    | Reset
    | NewEdge
    | RemoveEdge
    | SelectEdge
    | SetConditions
    | Measure
    | Zero
    | SetJob
    | ReportHealth
    | FalseAlarm
    | Relearn
    | Undo
    | SetUp
    | AcceptProfile
    | UndoProfile
)
_COMMANDS: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="command")])


def parse_command(request: bytes | str) -> Command:
    try:
        return _COMMANDS.validate_json(request, strict=True)
    except ValidationError as error:
        tags = {fault["loc"][0] for fault in error.errors() if fault["loc"]}
        raise InputError(explain(error, {str(tag) for tag in tags})) from None
