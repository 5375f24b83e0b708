"""What is wrong with a config or a command's arguments: msgspec's complaints, in the user's words."""

import difflib
import re
from typing import Any

import msgspec

_FORMS = {
    "plugins": 'name = "module:Class", or name = { command = ["program"] }',
    "nodes.address": '"HOST:PORT", as in "192.168.1.20:5570"',
}
"""What the keys look like that a pattern checks."""

_BOUNDS = {"<=": "of at most", ">=": "of at least", "<": "below", ">": "above"}


def explain(complaint: str, kind: Any, is_toml: bool) -> str:
    fault, _, place = complaint.partition(" - at ")
    path = re.sub(r"[`$]|key` in |\[\.\.\.\]", "", place).strip(". ")
    if unknown := re.search(r"unknown field `(.*)`", fault, re.DOTALL):
        return unknown_key(unknown[1], _keys_at(kind, path), path)
    if "matching regex" in fault:
        form = _FORMS.get(path)
        fault = f"write it as {form}" if form else "not of the form that docs/configuration.md describes"
    fault = fault.replace("`", "").replace("Object missing required field", "missing the key")
    if fault.startswith("Invalid enum value") and (choices := _choices_at(kind, path)):
        fault = (
            f"{fault.removeprefix('Invalid enum value ')} is not known. Choose one of: {', '.join(choices)}"
        )
    elif bound := re.fullmatch(r"Expected (?:float|int) ([<>]=?) (.*)", fault):
        fault = f"give a number {_BOUNDS[bound[1]]} {bound[2].removesuffix('.0')}"
    elif is_toml and fault == "Expected array, got object":
        fault = f"write [[{path}]], with two brackets, before each one"
    elif re.match("Expected float.*got (str|time)", fault) and re.search(r"(\bstart|\bend|_s)$", path):
        fault = "give a number of seconds, without quotes, such as 120"
    return f"{path + ': ' if path else ''}{fault[0].lower()}{fault[1:].rstrip('.')}."


def unknown_key(key: str, known: list[str], path: str = "") -> str:
    close = difflib.get_close_matches(key, known, n=1)
    cure = f"Did you mean {close[0]!r}?" if close else f"The keys are: {', '.join(known)}."
    return f"unknown key {key!r}{' in ' + path if path else ''}. {cure}"


def _keys_at(kind: Any, path: str) -> list[str]:
    return [field.encode_name for field in _table_at(kind, path).fields]


def _choices_at(kind: Any, path: str) -> list[str]:
    key = re.sub(r"\[\d+\]", "", path).rpartition(".")[2]
    fields = getattr(_table_at(kind, path), "fields", ())
    info = next((_within(field.type, "values") for field in fields if field.encode_name == key), None)
    return [str(value) for value in getattr(info, "values", ())]


def _table_at(kind: Any, path: str) -> Any:
    """The type of the innermost table on a path."""
    info = _within(msgspec.inspect.type_info(kind), "fields")
    for key in re.findall(r"[A-Za-z_]\w*", path) if info else ():
        info = next((_within(f.type, "fields") for f in info.fields if f.encode_name == key), info) or info
    return info


def _within(info: Any, attribute: str) -> Any:
    """The type with this attribute that a list, a mapping or a union holds."""
    while info is not None and not hasattr(info, attribute):
        inner = getattr(info, "item_type", None) or getattr(info, "value_type", None)
        info = inner or next(iter(getattr(info, "types", ())), None)
    return info
