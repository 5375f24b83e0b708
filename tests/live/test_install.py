"""The package as users get it: built from the repository, and installed away from it."""

import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

from cardiobus.formats.recording import Recording
from support import ROOT, need, program

NOT_SHIPPED = (
    "tests/",
    "docs/",
    "benchmarks/",
    "training/",
    "examples/",
    "configs/",
    "deploy/systemd/",
    "deploy/constraints.txt",
    ".",
)


def test_a_wheel_built_from_a_git_url_is_whole_and_runs(tmp_path):
    need((ROOT / ".git").exists(), "a git checkout")
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}"], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    tracked = subprocess.check_output(
        [program("git"), "ls-tree", "-r", "--name-only", "HEAD"], cwd=ROOT, text=True
    )
    shipped = {
        f"cardiobus/{path}" for path in tracked.split() if "/" in path and not path.startswith(NOT_SHIPPED)
    }
    assert shipped - set(zipfile.ZipFile(wheel).namelist()) == set()

    # The dependencies are borrowed from the tests' own environment, so that no network is needed.
    venv.create(home := tmp_path / "venv")
    subprocess.run([*pip, "--python", home / "bin/python", "install", *offline, wheel], check=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = ["--duration", "20", "--speed", "10", "--mute", "--port", "0", "--data-dir", "data"]
    subprocess.run([home / "bin/cardiobus", "run", *flags], cwd=tmp_path, check=True)

    (recording,) = map(Recording, Path(tmp_path, "data/recordings").glob("*.mcap"))
    assert recording.stop == 20 * recording.signal.rate
    assert sum(event.type == "beat" for event in recording.events()) > 15
    assert list(packages.glob("cardiobus/heart/**/*.nbi")), "the installed copy is the one that ran"
