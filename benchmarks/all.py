"""Every benchmark in turn, or those named. Run it on a quiet machine; it takes about an hour and a half."""

import subprocess
import sys
from pathlib import Path

import psutil

MOST_STOLEN = 0.005


def run(script):
    """Also says when the host of a virtual machine kept its cores from it, which spoils every tail."""
    before = psutil.cpu_times()
    code = subprocess.run([sys.executable, script]).returncode
    after = psutil.cpu_times()
    stolen = (getattr(after, "steal", 0) - getattr(before, "steal", 0)) / (sum(after) - sum(before))
    if stolen > MOST_STOLEN:
        print(f"The host took {stolen:.1%} of this machine's time meanwhile. Measure again.", flush=True)
    return code


def main():
    scripts = [path for path in sorted(Path(__file__).parent.glob("*.py")) if path.name != "all.py"]
    known = {path.stem: path for path in scripts if "__main__" in path.read_text()}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"There is no benchmark {unknown.pop()}. There are: {', '.join(known)}.")
    short = []
    for name in sys.argv[1:] or known:
        print(f"\n== {name}", flush=True)
        if run(known[name]):
            short.append(name)
    sys.exit(f"\nShort of a target: {', '.join(short)}" if short else 0)


if __name__ == "__main__":
    main()
