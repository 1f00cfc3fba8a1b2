"""The dashboard's queries, on a real influxd that the forwarder has filled. Grafana is not run."""

import json
import re

from monitor.core.messages import JOURNAL_KINDS
from monitor.settings.network import InfluxSettings
from monitor.store.forwarder import Forwarder
from tests.support.bench import Bench, breaking, healthy
from tests.support.commands import ROOT
from tests.support.history import store
from tests.support.two_tools import make_parts

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/lathewatch.json").read_text())
QUERIES = {panel["title"]: panel["targets"][0]["query"] for panel in DASHBOARD["panels"]}
VARIABLES = {one["name"]: one["query"] for one in DASHBOARD["templating"]["list"]}


def forward_a_shift(machine, folder, influxd):
    bench = Bench(machine=machine).play(healthy(40))
    bench.command("measure", wear_mm=0.1)
    bench.play(breaking()).command("new_edge", note='a "hard" spot')
    bench.command("select_edge", position="T2")
    make_parts(bench, 4).pipeline.post_due()
    if machine == "south":
        bench.command("measure", wear_mm=0.3, position="T2")
        bench.pipeline.post_due()
    folder.mkdir()
    store(folder, [message for message in bench.messages() if message["kind"] in JOURNAL_KINDS])
    assert Forwarder(InfluxSettings(url=influxd.url), folder).drain() > 50


def filled_in(query, machines):
    """As Grafana does it."""
    macros = {
        "$machine": f"({'|'.join(machines)})",
        "$position": "(T1|T2)",
        "$timeFilter": "time >= now() - 10m and time <= now() + 1m",
        "$__interval": "5s",
    }
    return re.sub(r"\$\w+", lambda found: macros[found[0]], query)


def test_every_query_gives_every_column_for_one_lathe_and_for_many(influxd, tmp_path):
    both = ["north", "south"]
    for machine in both:
        forward_a_shift(machine, tmp_path / machine, influxd)

    def rows(query, machines=both):
        return influxd.rows(filled_in(query, machines))

    assert [row["value"] for row in rows(VARIABLES["machine"])] == both
    assert [row["value"] for row in rows(VARIABLES["position"])] == ["T1", "T2"]
    assert all(len(panel["targets"]) == 1 for panel in DASHBOARD["panels"])
    for title, query in QUERIES.items():
        for machines in (both, ["south"]):
            found = rows(query, machines)
            assert found, title
            # InfluxDB answers a misspelt field with nulls, and not with an error.
            empty = [key for key in found[0] if all(row[key] is None for row in found)]
            assert not empty, title
            if "machine" in found[0] and "$machine" in query:
                assert sorted({row["machine"] for row in found}) == machines, title

    assert DASHBOARD["panels"][0]["options"]["sortBy"][0]["displayName"] == "due_in_min"
    shop = sorted(rows(next(iter(QUERIES.values()))), key=lambda row: row["due_in_min"])
    assert [(row["machine"], row["state"]) for row in shop] == [
        ("south", "change"),
        ("north", "ok"),
    ]
    assert (shop[0]["next_tool"], shop[0]["parts_left"]) == ("T2", 0)
    assert [row["count"] for row in rows(QUERIES["Parts made"])] == [3, 3]
    latest = rows(QUERIES["Each position at its last cut"], ["north"])
    assert sorted((row["edge"], row["state"]) for row in latest) == [("T1-2", "ok"), ("T2-3", "ok")]
    assert {row["code"]: row["count"] for row in rows(QUERIES["Alarms raised"])}["breakage"] == 2
    assert rows(QUERIES["Edges taken out"])[0]["note"] == 'a "hard" spot'


def test_the_compose_file_and_the_provisioning_agree():
    compose = (DEPLOY / "compose.yaml").read_text()
    source = (DEPLOY / "grafana/provisioning/datasources/influxdb.yaml").read_text()
    example = dict(re.findall(r"^(\w+)=(.*)", (DEPLOY / "env.example").read_text(), re.M))
    assert set(re.findall(r"\$\{(\w+)", compose)) == set(example)
    assert set(example.values()) == {"", "127.0.0.1"}  # no default password, and loopback
    mounts = re.findall(r"- \./(\S+?):", compose)
    assert [(DEPLOY / mount).is_dir() for mount in mounts] == [True, True]
    database = InfluxSettings().database
    assert f"INFLUXDB_DB: {database}\n" in compose
    assert f"dbName: {database}\n" in source
    users = [*DASHBOARD["panels"], *DASHBOARD["templating"]["list"]]
    assert {one["datasource"]["uid"] for one in users} == set(re.findall(r"uid: (\S+)", source))
