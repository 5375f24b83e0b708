"""The code blocks of a guide, so that tests run what readers read."""

import os
import re
import sys
from pathlib import Path

from support import ROOT


def blocks(guide, language="sh"):
    text = (ROOT / "docs" / "guides" / f"{guide}.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


def environment(folder):
    """A shell in which `cardiobus` is this one, with a data folder of its own."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return os.environ | {"PATH": path, "CARDIOBUS_DATA_DIR": str(folder / "data")}
