"""The turret, the part and the dialogs, on the page alone. The job's fields are made up."""

import pytest
from playwright.sync_api import expect

from monitor.units import Units
from tests.support.browser import PHONE, SMALL_PANEL, press
from tests.support.stage import alarm, loads, turret

NO_FORCES = dict.fromkeys(("feed_force_n", "cutting_force_n", "radial_force_n"))
SHOWN_CARDS = "[...document.querySelectorAll('#live .card:not([hidden])')].map(({ id }) => id)"


@pytest.fixture
def first(snapshot):
    return snapshot["status"]["edges"][0]


def test_the_banner_and_the_numbers_are_one_tools_and_its_tile_is_in_sight(stage, first):
    stage.resize(SMALL_PANEL)
    stage.show(edges=turret(first, 12), in_cut=True)
    assert stage.text("#where") == "Next due: T5 Groover"
    assert stage.text("#life").startswith("Parts left on T5 12 parts")
    assert stage.text(".tool.in-use") == "T1Rougher CNMG 432 44parts left cutting"

    due = {"state": "change", "name": "<b>Finisher</b>"}
    stage.show(edges=turret(first, 12, T12=due), state="change", state_position="T12")
    assert stage.text(".headline") == "CHANGE TOOL T12 <b>Finisher</b>"
    assert stage.text("#life").startswith("Parts left on T12 0 parts")
    expect(stage.page.locator(".tool[data-edge-state=change]")).to_be_in_viewport(ratio=0.99)
    stage.page.locator(".tool").nth(2).click()
    assert "28 parts left" in stage.text("dialog")
    press(stage.page, "Measured wear")
    stage.page.get_by_label("Wear, mm").fill("0.2")
    press(stage.page, "Enter wear")
    expect(stage.page.locator("dialog")).to_have_count(0)
    assert stage.commands == [{"command": "measure", "position": "T3-3", "wear_mm": 0.2}]

    stage.show(edges=turret(first, 12), state="cannot_see", can_see=False)
    assert stage.page.locator(".tool[data-edge-state=cannot_see]").count() == 12
    stage.show(edges=turret(first, 12))
    stage.wait(3)
    assert "parts" not in stage.text("#turret")


def test_the_position_of_a_first_start_is_shown_only_if_it_is_used(stage, first):
    def positions(tools, state="watching", **placeholder):
        edges = turret(first, 3, T1={"time_min": 0, "name": None} | placeholder)
        job = {"state": state, "tools": tools, "parts": 3, "detail": ""}
        stage.show(edges=edges, edge="T2-2", position="T2", state_position="T2", job=job)
        return stage.page.locator(".tool b").all_inner_texts()

    assert positions(["T2", "T3"]) == positions([], "learning") == ["T2", "T3"]
    assert positions(["T1", "T2"]) == positions([], "none") == ["T1", "T2", "T3"]
    assert positions(["T2"], time_min=0.1) == ["T1", "T2", "T3"]


def test_an_alarm_that_stops_the_lathe_offers_no_shelf(stage):
    stage.show(alarms=[alarm("cut_missing", "high", stops=True), alarm("cut_too_heavy", "high")])
    stage.page.click("#alarm-more")
    rows = stage.page.locator("dialog .row")
    assert [row.get_by_role("button", name="Shelve").count() for row in rows.all()] == [0, 1]


def test_an_alarm_in_a_cut_asks_for_a_look_and_promises_no_parts(stage, first):
    edges = turret(first, 3, T2={"to_check": "cut_missing"}, T3={"to_check": "chipping"})
    stage.show(edges=edges, state="warn", state_position="T2")
    assert stage.text(".headline") == "Check tool T2 Finisher"
    assert stage.text("#life") == "Parts left on T2 ? Cut missing Look before the next part"
    expect(stage.page.locator(".tool[data-edge-state=warn] strong")).to_have_text(["CHECK"] * 2)
    stage.wait(3)
    assert "last word was Check tool" in stage.text("#reason")


def test_a_part_that_is_being_learnt_is_the_news_and_no_edge_is_guessed(stage, first):
    unknown = dict.fromkeys(("wear_mm", "force_rise", "remaining_min", "parts_left"))
    job = {"state": "learning", "program": "12", "parts_learnt": 1, "parts_needed": 2}
    stage.show(edges=[edge | unknown for edge in turret(first, 3)], job=job)
    assert stage.text("#life") == "Learning the part 1 of 2 parts"
    assert "once the part has repeated" in stage.text("#reason")
    for name in ("New edge", "Worn", "New edge is fitted"):
        press(stage.page, name)
    expect(stage.page.locator("dialog .error")).to_have_text("Position: this is needed.")


def test_history_opens_on_a_curve_that_there_is_and_says_that_its_list_goes_on(stage):
    page = stage.page
    stage.resize(SMALL_PANEL)
    measured = {"position": "T1", "time": "2026-03-01T06:00:00Z", "time_min": 9, "wear_mm": 0.3}
    edges = [measured | {"edge": f"T1-{n}", "reason": "worn"} for n in range(15)]
    taught_in = {"time_min": [1, 9], "wear_mm": [None, None], "force_rise": [0, 0.5]}
    stage.answers["edges"] = {"edges": edges}
    stage.answers["alarms"] = {"alarms": [alarm("chatter")]}
    stage.answers["curves"] = {"curves": {edge["edge"]: taught_in for edge in edges}}
    page.get_by_role("link", name="History").click()
    expect(page.locator("#curves-title")).to_have_text("Rise since new, %")
    stage.wait(0.1)
    expect(page.locator("#edges-card .more")).to_be_visible()
    expect(page.locator("#edge-rows tr").nth(4)).to_be_in_viewport(ratio=0.99)
    stage.resize(PHONE)
    for table in page.locator("#history .rows").all():
        assert table.evaluate("(box) => box.scrollWidth <= box.clientWidth")


def test_each_rig_gets_only_the_charts_that_it_can_fill(stage, first):
    def cards(**status):
        stage.show(**status)
        return {name.removesuffix("-card") for name in stage.page.evaluate(SHOWN_CARDS)}

    assert cards() == {"wear", "forces", "ratio", "spectrum", "amplitude"}
    power = NO_FORCES | {"load_unit": "kW", "has_vibration": False}
    assert cards(**power) == {"wear", "part"}
    job = {"state": "learning", "program": "12", "parts_learnt": 1, "parts_needed": 3}
    guards = {"wear": {"armed": True}, "chatter": {"armed": False, "why": "no accelerometer"}}
    assert cards(edges=turret(first, 3), job=job, guards=guards, **power) == {"part"}
    assert stage.text("#part-card .heading") == "Load, kW Program 12 · learning: 1 of 3 parts"
    assert stage.text("#guards") == "Not watching for: chatter"
    stage.page.get_by_role("link", name="Engineer").click()
    assert cards(edges=turret(first, 3), **power) == {"wear", "part"}
    shaken = NO_FORCES | {"load_unit": "dB"}
    assert cards(**shaken) == {"wear", "part", "spectrum", "amplitude"}


def test_long_lists_say_so_and_an_alarm_opens_its_trace(stage):
    page = stage.page
    stage.resize(SMALL_PANEL)
    others = [alarm("chipping", edge=f"T{n}-{n}") for n in range(2, 11)]
    health = {"journal": {"ok": True, "detail": ""}}
    stage.show(alarms=[alarm("cut_too_heavy", "high", can_be_false=True), *others], health=health)
    assert stage.text("#alarm-more") == "+ 9 more"
    page.click("#health")
    assert "207, 32, 24" not in page.locator("dialog .row").evaluate(
        "(row) => getComputedStyle(row).boxShadow"
    )
    press(page, "Close")

    stage.answers["trace"] = {"at_s": 14, "loads": loads(4, 20)}
    page.click("#alarm-strip")
    expect(page.locator("dialog .row").nth(4)).to_be_in_viewport(ratio=0.99)
    stage.wait(0.1)
    expect(page.locator("dialog .more")).to_contain_text("4 more")
    page.get_by_role("button", name="Trace").first.click()
    expect(page.locator("dialog").last).to_contain_text("what this pass usually takes")
    press(page, "False alarm")
    press(page, "It was false")
    expect(page.locator("#trace-chart")).to_have_count(0)
    assert stage.commands == [{"command": "false_alarm", "alarm": "cut_too_heavy:T1-1"}]


def test_inches_are_shown_and_taken_on_a_phone(stage, first):
    page, inches = stage.page, {"units": Units("inch").table()}
    stage.resize(PHONE)
    stage.show({"wear_mm": 0.127}, view=inches, cutting_force_n=4448.2)
    assert stage.text("#conditions") == "341 sfm · 0.00787 ipr · 0.0886 in deep"
    assert (stage.text("#wear"), stage.text("#cutting_force_n")) == ("0.0050", "1000")
    press(page, "Conditions")
    page.get_by_label("Speed, sfm").fill("500")
    press(page, "Set conditions")
    expect(page.locator("dialog")).to_have_count(0)
    assert (stage.commands[0]["speed_m_min"], stage.commands[0]["feed_mm_rev"]) == (152.4, 0.2)

    stage.show(view=inches, edges=turret(first, 12))
    press(page, "New edge")
    expect(page.get_by_role("button", name="New edge is fitted")).to_be_in_viewport(ratio=0.99)
