"""Every import that a released doc or example shows keeps working.

imports.txt lists them as a module and a name. A line may be added, and never changed or removed.
"""

import re
from importlib import import_module
from pathlib import Path

import pytest

from support import ROOT

PROMISED = [tuple(line.split()) for line in Path(__file__).with_name("imports.txt").read_text().splitlines()]


@pytest.mark.parametrize(("module", "name"), PROMISED)
def test_a_promised_import_works(module, name):
    assert callable(getattr(import_module(module), name))


def test_the_docs_and_examples_show_no_other_import():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "examples").glob("*.py")]
    lines = re.findall(r"from (cardiobus\.[\w.]+) import (.+)", "\n".join(page.read_text() for page in pages))
    shown = {(module, name.strip()) for module, names in lines for name in names.split(",")}
    assert shown and shown - set(PROMISED) == set()
