import shutil

from monitor.doctor.checks import checks_beside_daemon
from monitor.doctor.finding import Finding
from monitor.doctor.kept import keep_findings, kept_findings
from monitor.store.spare_state import SpareState
from tests.support.bench import CONDITIONS, Bench
from tests.support.commands import ROOT


def test_conditions_that_were_set_by_command_count(tmp_path):
    bench = Bench(data_dir=tmp_path, conditions={})

    def warnings():
        SpareState(tmp_path).write(bench.pipeline.dump(), due=True)
        findings = checks_beside_daemon(bench.settings)
        return [finding.text for finding in findings if finding.check == "conditions"]

    assert warnings()
    bench.command("conditions", **CONDITIONS)
    assert not warnings()
    bench.command("select_edge", position="T2")
    assert "not all set at T2," in warnings()[0]


def test_findings_are_kept_unless_the_rig_was_not_looked_at(tmp_path):
    hum = Finding("warn", "hum", "feed", "50 Hz", "Earth the screen.")
    assert kept_findings(tmp_path) is None
    keep_findings(tmp_path, [hum])
    keep_findings(tmp_path, [Finding("warn", "daemon", "daemon", "is running")])
    assert kept_findings(tmp_path)["findings"] == [hum._asdict()]
    shutil.copy(ROOT / "tests/samples/doctor_v1.json", tmp_path / "doctor.json")
    assert kept_findings(tmp_path)["findings"] == [hum._asdict()]
