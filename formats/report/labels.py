"""How beats and episodes are named, ranked and coloured. A plug-in's own labels come last, as they are."""

from collections.abc import Iterable

from ...heart.rhythm import LABELS
from .markup import capitalised

CLASS_STYLES = {"N": "label", "S": "amber", "V": "red", "F": "violet", "Q": "grey"}
CLASS_NAMES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unclassified",
}
_STYLES = {
    "vf": "red",
    "asystole": "red",
    "vt": "red",
    "av_block_3": "red",
    "pause": "amber",
    "av_block_2": "amber",
    "svt": "violet",
    "af": "violet",
    "flutter": "violet",
    "brady": "amber",
    "tachy": "amber",
    "bigeminy": "amber",
    "paced": "blue",
    "bundle_branch_block": "blue",
    "av_block_1": "blue",
    "apnea": "blue",
    "noise": "grey",
}


def by_severity(labels: Iterable[str]) -> list[str]:
    known = list(_STYLES)
    return sorted(labels, key=lambda label: (known.index(label) if label in known else len(known), label))


def name_of(label: str) -> str:
    return capitalised(LABELS.get(label, label))


def style_of(label: str) -> str:
    return _STYLES.get(label, "green")
