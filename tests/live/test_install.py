import os
import subprocess
import sys
import sysconfig

from tests.support.commands import ROOT
from tests.support.live import free_port


def test_the_wheel_runs_the_demo_from_another_folder(tmp_path):
    """The libraries are this environment's; the project's own files all come from the wheel."""

    def run(*command, **options):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    pip = [sys.executable, "-m", "pip", "--quiet"]
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT)
    site = tmp_path / "site"
    run(*pip, "install", "--no-deps", "--target", site, *tmp_path.glob("*.whl"))
    for name in ("monitor/screen/static/index.html", "models/data/README.md"):
        assert (site / name).is_file()
    (tmp_path / "models").mkdir()  # a user's own folder of that name must not be imported
    (tmp_path / "models/__init__.py").write_text("raise SystemExit('the wrong models')")
    # -S skips the .pth file through which this checkout is installed.
    paths = {"PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])}
    lathewatch = [sys.executable, "-S", site / "bin/lathewatch"]
    addresses = [f"--{name}=tcp://127.0.0.1:{free_port()}" for name in ("pub", "control")]
    demo = ["demo", "--tool=13", "--speedup=100", "--exit-at-end", "--port=0", *addresses]
    said = run(*lathewatch, *demo, env=os.environ | paths)
    assert "ALARM tool_change" in said and "services process ended" not in said
    assert "Wrote lathe.toml" in run(*lathewatch, "init", env=os.environ | paths)
    assert "evaluate" in run(*lathewatch, "--help", env=os.environ | paths)
