"""Every benchmark in turn, or those named. Run it on a quiet machine; it takes about an hour and a half."""

import subprocess
import sys
from pathlib import Path


def main():
    scripts = [path for path in sorted(Path(__file__).parent.glob("*.py")) if path.name != "all.py"]
    known = {path.stem: path for path in scripts if "__main__" in path.read_text()}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"There is no benchmark {unknown.pop()}. There are: {', '.join(known)}.")
    short = []
    for name in sys.argv[1:] or known:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, known[name]]).returncode:
            short.append(name)
    sys.exit(f"\nShort of a target: {', '.join(short)}" if short else 0)


if __name__ == "__main__":
    main()
