import pytest
from pytest import approx

from monitor.errors import InputError
from monitor.settings.load import load_settings


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "s.toml").write_text(text)
        return load_settings(tmp_path / "s.toml")

    return load


def test_keys_and_values_in_us_units_are_converted(load, monkeypatch, caplog):
    monkeypatch.setenv("LATHEWATCH_CONDITIONS__DIAMETER_IN", "3")
    settings = load(
        '[conditions]\nspeed_sfm = 500\nfeed_mm_rev = "0.01 ipr"\ndiameter_mm = 50\n'
        "[limits]\nmax_power_hp = 10\nmax_thrust_lbs = 100\n"
        "[positions.T3.wear]\nlimit_thou = 12\n[positions.T3.conditions]\ndepth_in = 0.1\n"
    )
    assert list(settings.conditions_at("T3").model_dump().values()) == [152.4, 0.254, 2.54, 76.2]
    assert settings.wear_at("T3").limit_mm == 0.3048
    limits = settings.limits
    assert (limits.max_power_kw, limits.max_thrust_n) == approx((7.457, 444.8), rel=1e-4)
    assert not caplog.text


def test_a_limit_with_the_size_of_inches_is_questioned(load, caplog):
    assert load("[wear]\nlimit_mm = 0.012\n").wear.limit_mm == 0.012
    assert "limit_mm = 0.012 has the size of inches" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[conditions]\nspeed_sfm = 500\nspeed_m_min = 150", "are one setting"),
        ("[conditions]\nspeed_rpm = 500", "speed_rpm: unknown key"),
        ('[conditions]\nspeed_m_min = "500 rpm"', "speed_m_min"),
        ("a." * 40_000 + "a = 1", "line 1: it has more than 64 dotted parts"),
        ("[" + '"a b".' * 40_000 + "a]", "more than 64 dotted parts"),
        ("a = " + "[" * 40_000, "not valid TOML"),
        ("a = " + "1" * 40_000, "not valid TOML"),
    ],
    ids=range(7),
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
