import subprocess

from tests.support.commands import COMMAND, environment

CUTS = """tool,time_min,speed_m_min,feed_mm_rev,depth_mm,feed_force_n,cutting_force_n,radial_force_n,wear_mm
A,0.05,104,0.2,2.25,467,1244,503,0.1
A,0.1,104,0.2,2.25,480,1250,520,
B,0.05,140,0.3,2,500,1500,510,0.12
"""  # noqa: E501


def test_the_simulator_enters_each_reading_at_its_cut_and_changes_the_edge(shop, tmp_path):
    (cuts := tmp_path / "cuts.csv").write_text(CUTS)
    daemon = shop.daemon(conditions={}, device={"fast": {"channels": []}})
    flags = ["--readings", "--tool", "A,B", "--cuts", cuts, "--link", shop.link, "--speedup", 20]
    arguments = [*COMMAND, "simulate", "-c", daemon.config, *map(str, flags)]
    with subprocess.Popen(arguments, env=environment(), stdout=subprocess.PIPE) as rig:
        try:
            rig.stdout.readline()
            daemon.start().heard.wait("edge", edge="T1-3", timeout_s=90)
        finally:
            rig.terminate()
    told = [(m["edge"], m["wear_mm"], m["speed_m_min"]) for m in daemon.heard.of("measurement")]
    assert told == [("T1-1", 0.1, 104), ("T1-2", 0.12, 140)]
    assert [round(m["time_min"], 2) for m in daemon.heard.of("measurement")] == [0.05, 0.05]
