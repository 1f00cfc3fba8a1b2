import re
import tomllib

import pytest

from monitor.errors import InputError
from monitor.settings.load import as_data, load_if_present, load_settings, template
from monitor.settings.schema import Settings
from tests.support.commands import ROOT, lathewatch


def load(tmp_path, text, flags=None, encoding="utf-8"):
    path = tmp_path / "lathe.toml"
    path.write_text(text, encoding=encoding)
    return load_settings(path, flags)


def test_every_default_that_the_template_shows_is_the_real_default():
    shown = re.sub(r"(?m)^# (\w+ = (?!.*such as).*)$", r"\1", template().split("# ---")[0])
    shown = re.sub(r"(?ms)^# A turret position.*?\n\n", "", shown)
    assert shown.count("\n#") < template().count("\n#") - 30
    assert Settings(**tomllib.loads(shown)).model_dump() == Settings().model_dump()


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda p: p.name)
def test_the_examples_load(path, monkeypatch):
    monkeypatch.setenv("LATHEWATCH_SCREEN__TOKEN", "sixteen-letters-or-more")
    assert load_settings(path).data_dir.is_absolute()


def test_init_writes_the_template_and_never_overwrites(tmp_path):
    lathewatch("init", cwd=tmp_path)
    assert (tmp_path / "lathe.toml").read_text() == template()
    assert "exists already" in lathewatch("init", cwd=tmp_path, ok=False).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[device]\nbuad = 9600", r"device\.buad: unknown key \(did you mean baud\?\)"),
        ("[device.slow]\nrate_hz = -1", r"device\.slow\.rate_hz: .* greater than 0 \(it is -1\)"),
        ("[device.slow]\nchannels = ['Fx']", r"channels\.0: must be one of feed, cutting"),
        ("[signal.cuts]\nthreshold_n = nan", r"signal\.cuts\.threshold_n"),
        ("machine = 'a/b'", "machine: use 1 to 40 letters"),
        ("[wear]\nmethod = 'magic'", r"wear\.method: must be one of fused"),
        ("[wear]\nlimit_mm = 0,3", "not valid TOML.*line 2.*decimal point"),
        ("machine =\u00a0'a'", "line 1.*no-break space"),
        ("\nmachine = \u201ca\u201d", "line 2.*left double quotation mark"),
        ("version = 2", "version"),
        ("[bus]\ncontrol = 'tcp://*:5557'", "off loopback, so it needs keys_dir"),
        ("[screen]\nhost = '0.0.0.0'", "off loopback, so it needs a token"),
        ("[influx]\nurl = 'localhost:8086'", r"influx\.url: write it as http"),
    ],
)
def test_a_fault_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"lathe\.toml.*{words}"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "control", "places"),
    [
        ("", "5557", "--control"),
        ("machine = 'a/b'", "5557", r".*lathe\.toml or --control"),
        ("", "tcp://127.0.0.1:5556", r".*lathe\.toml or --control"),
        ("machine = 'a/b'", "tcp://127.0.0.1:1", r".*lathe\.toml"),
    ],
)
def test_a_bad_flag_is_not_blamed_on_the_file(tmp_path, text, control, places):
    with pytest.raises(InputError, match=rf"^{places}: "):
        load(tmp_path, text, {"bus.control": control, "bus.pub": None})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    assert load(tmp_path, "machine = 'Dreh-Süd'\r\n", encoding=encoding).machine == "Dreh-Süd"


def test_the_environment_beats_the_file_and_flags_beat_both(tmp_path, monkeypatch):
    monkeypatch.setenv("LATHEWATCH_INFLUX__PASSWORD", "12345")
    monkeypatch.setenv("LATHEWATCH_INFLUX__URL", "http://127.0.0.1:2")
    monkeypatch.setenv("LATHEWATCH_INFLUX__DATABASE", "b")
    text = "[influx]\nurl = 'http://127.0.0.1:1'\ndatabase = 'a'\nusername = 'me'"
    settings = load(tmp_path, text, {"influx.url": "http://127.0.0.1:3", "screen.port": None})
    influx = settings.influx
    assert (influx.url, influx.database, influx.username) == ("http://127.0.0.1:3", "b", "me")
    assert "12345" not in f"{settings!r} {as_data(settings)}"
    assert Settings(**as_data(settings, with_secrets=True)) == settings
    assert influx.password.get_secret_value() == "12345"


def test_a_client_needs_no_token_for_a_screen_that_is_off_loopback(tmp_path):
    (path := tmp_path / "lathe.toml").write_text("machine = 'x'\n[screen]\nhost = '0.0.0.0'")
    assert load_if_present(path).machine == "x"


def test_paths_start_at_the_files_folder_and_positions_inherit(tmp_path):
    settings = load(tmp_path, "[wear]\ncaution = 0.9\n[positions.T2.wear]\nprofile = 'p.json'")
    wear = settings.wear_at("T2")
    assert (settings.data_dir.parent, wear.profile) == (tmp_path, tmp_path / "p.json")
    assert (wear.caution, settings.wear_at("T3").profile) == (0.9, "bundled")
