"""The report's opening: the rhythm in a sentence, and then what else was found, in counts."""

import numpy as np

from ...heart.rhythm import LABELS
from ...heart.species import SPECIES
from .ectopy import ORIGINS, groups_of
from .findings import Findings
from .labels import by_severity
from .markup import capitalised, lasting

RHYTHMS = ("vf", "vt", "av_block_3", "af", "flutter", "svt", "paced")
"""Those that take the place of sinus rhythm, if they fill most of the time."""

CONDUCTION = ("av_block_1", "av_block_2", "bundle_branch_block")
MOST, NEARLY_ALL = 0.5, 0.9
P_WAVES_FOR_SINUS = 0.7
IRREGULAR_STEP = 0.12
"""The median change from one interval to the next, as a share of it, beyond which no rhythm is regular."""

LITTLE_UNUSABLE = 0.05


def rhythm_sentence(findings: Findings) -> str:
    """Only for a signal that has a rate."""
    rhythm, bpm = _prevailing(findings), findings.summary["mean_hr_bpm"]
    if rhythm:
        share = findings.share_of(rhythm)
        words = LABELS[rhythm] + (f" for {100 * share:.0f} % of the time" if share < NEARLY_ALL else "")
    else:
        words = _underlying(findings, round(bpm))
    conduction = " and ".join(LABELS[label] for label in _persistent(findings))
    sentence = f"{words}{f' with {conduction}' if conduction else ''}, at a mean rate of {bpm:.0f} bpm"
    sentence += "." if findings.has_ecg else ", judged from timing alone."
    if "verdict" in findings.summary:
        verdict = findings.summary["verdict"].replace("unsure", "not clear enough to judge")
        sentence += f" The heart sounds are {verdict}."
    return capitalised(sentence)


def further_findings(findings: Findings) -> list[str]:
    """A sentence for each kind of episode that `rhythm_sentence` does not name, and for ectopic beats."""
    named = {_prevailing(findings), *_persistent(findings), "noise"} if findings.beating else {"noise"}
    if findings.beating and not _prevailing(findings):
        named |= {label for label in ("brady", "tachy") if findings.share_of(label) >= NEARLY_ALL}
    lines = [
        _episodes(findings, label)
        for label in by_severity(findings.summary["episode_seconds"].keys() - named)
    ]
    if findings.beating:
        lines += _ectopic_beats(findings)
        if (unusable := 1 - findings.usable_share(findings.start, findings.end)) >= LITTLE_UNUSABLE:
            lines.append(
                f"{100 * unusable:.0f} % of the signal was not usable, and nothing is known of that time"
            )
    return [f"{capitalised(line)}." for line in lines]


def _prevailing(findings: Findings) -> str | None:
    label = max(RHYTHMS, key=findings.share_of)
    return label if findings.share_of(label) >= MOST else None


def _persistent(findings: Findings) -> list[str]:
    return [label for label in CONDUCTION if findings.share_of(label) >= MOST]


def _underlying(findings: Findings, bpm: int) -> str:
    """It is called sinus only if P waves were found, and regular only if the intervals are."""
    normal = findings.labels == "N"
    usual = SPECIES[findings.signal.species]
    speed = "bradycardia" if bpm < usual.brady_bpm else "tachycardia" if bpm > usual.tachy_bpm else "rhythm"
    if not findings.classified:
        return "a rhythm that was not analysed"
    if normal.mean() < (0.4 if findings.has_ecg else MOST):
        return f"a {speed} of mostly abnormal beats"
    if (between := normal & ~_in_other_rhythm(findings)).any():
        normal = between
    rr = np.where(normal & np.append(False, normal[:-1]), findings.rr, np.nan)
    steps = np.abs(np.diff(rr)) / rr[1:]
    irregular = np.isfinite(steps).any() and np.nanmedian(steps) > IRREGULAR_STEP
    kind = f"{'an irregular' if irregular else 'a regular'} {speed}"
    if not findings.has_ecg:
        return kind
    if np.isfinite(findings.waves["p_on"][normal]).mean() < P_WAVES_FOR_SINUS:
        return f"{kind} without clear P waves"
    return f"{kind} with P waves" if irregular else f"sinus {speed}"


def _in_other_rhythm(findings: Findings) -> np.ndarray:
    """The beats in episodes such as AF, which say nothing of the rhythm between those."""
    inside = np.zeros(len(findings.times), bool)
    for episode in findings.episodes:
        if episode.label in RHYTHMS:
            inside[slice(*findings.times.searchsorted([episode.t, episode.end]))] = True
    return inside


def _episodes(findings: Findings, label: str) -> str:
    spans = [each.end - each.t for each in findings.episodes if each.label == label]
    name = LABELS.get(label, label)
    if len(spans) == 1:
        return (
            f"1 pause, of {lasting(spans[0])}"
            if label == "pause"
            else f"{name} once, for {lasting(spans[0])}"
        )
    if label == "pause":
        return f"{len(spans):,} pauses, the longest {lasting(max(spans))}"
    return (
        f"{len(spans):,} episodes of {name}, {lasting(sum(spans))} in all, the longest {lasting(max(spans))}"
    )


def _ectopic_beats(findings: Findings) -> list[str]:
    lines = []
    for label, origin in ORIGINS.items() if findings.has_ecg else ():
        groups = groups_of(findings, label)
        if count := int(groups.sizes.sum()):
            parts = [_counted(groups.couplets, "couplet")] if groups.couplets else []
            if groups.runs:
                parts.append(f"{_counted(groups.runs, 'run')} of up to {groups.sizes.max()} beats")
            share = f"{100 * count / len(findings.times):.1f} %"
            lines.append(
                f"{_counted(count, f'{origin} beat')} ({share}){', with ' * bool(parts)}{' and '.join(parts)}"
            )
    from_pulse = findings.summary["beats_from_pulse"] if findings.has_ecg else 0
    for label, noun in (
        ("F", "fusion beat"),
        ("Q", "paced or unclassified beat" if findings.has_ecg else "premature beat"),
    ):
        count = findings.summary["classes"][label] - from_pulse * (label == "Q")
        if count > 0 and findings.signal.kind not in ("pcg", "ppg"):
            lines.append(f"{_counted(count, noun)} ({100 * count / len(findings.times):.1f} %)")
    if from_pulse:
        lines.append(f"{_counted(from_pulse, 'beat')} taken from the pulse, in place of the ECG")
    return lines


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
