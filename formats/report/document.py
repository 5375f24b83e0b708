"""The report as a whole: its heading and summary, and the order of its sections."""

import time
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np

from ...heart.breathing.table import BELT
from ...heart.events import Event, Fault, Marker, Swap
from ...heart.pulse.disagreement import disagreement_note
from ...heart.signal import Samples, Signal
from ...heart.summary import BREATHING_ONLY
from ..library import notes as stored_notes
from ..library.entries import RecordingNote
from ..recording.corrected import Corrections
from ..recording.folder import sensors_to_name
from ..recording.stretch import Stretch
from . import examples
from .ectopy import ectopy_section, periods_section
from .excerpt import SECONDS, Excerpt, cut
from .findings import Findings
from .impression import further_findings, rhythm_sentence
from .markup import bullets, clock, lasting, number, paragraph, section, table, tiles
from .page import write_page
from .rhythm import episodes_section, picture
from .trend import apnea_section, rate_section, rates
from .variability import variability_section, waves_section

CAUTION = (
    "cardiobus is a research tool, not a medical device. A program made these findings{}: do not base a "
    "diagnosis or a treatment on them."
)
UNCHECKED = " and nobody has checked them"


def write_report(
    path: Path,
    title: str,
    signal: Signal,
    events: Iterable[Event],
    blocks: Iterable[Samples],
    *,
    length: int,
    first: int = 0,
    started: float | None = None,
    notes: Sequence[str] = (),
    corrections: Corrections | None = None,
    comments: Sequence[RecordingNote] = (),
) -> None:
    """Report on `length` samples from sample `first`; `started` is the Unix time of sample 0.

    The events, in their order, are walked once, and then the blocks, no further than needed.
    `notes` are the reader's, and `comments` people's. The events already have the `corrections` in them.
    """
    corrections = corrections or Corrections()
    findings = Findings(
        signal, events, first / signal.rate, (first + length) / signal.rate, corrections.confirmed
    )
    ecg, heart_sounds, episodes = _illustrated(findings, blocks, first, first + length)
    # The short sections come early, and a large one last, so that the last page is not nearly empty.
    body = [
        _heading(title, findings, started, corrections),
        _summary(findings, [note for note in notes if note != corrections.statement()]),
        _comments(findings, comments),
        _markers(findings),
        rate_section(findings),
        apnea_section(findings),
        ectopy_section(findings),
        waves_section(findings),
        ecg,
        heart_sounds,
        episodes,
        periods_section(findings, started),
        variability_section(findings),
    ]
    write_page(path, f"{title} · cardiobus report", body)


def report_on(stretch: Stretch, path: Path) -> None:
    """The report of a recording, or of a part of it."""
    header, recording = stretch.header, stretch.recording.path
    sensor = sensors_to_name(recording.parent).get(recording.stem)
    write_report(
        path,
        f"{header.subject} ({sensor})" if sensor else header.subject,
        stretch.signal,
        stretch.findings(),
        stretch.blocks(),
        length=stretch.length,
        first=stretch.first,
        started=header.started,
        notes=[f"Recorded from {header.source or 'a stream'} as {recording.name}."],
        corrections=stretch.corrections,
        comments=stored_notes.read(recording),
    )


def _heading(title: str, findings: Findings, started: float | None, corrections: Corrections) -> str:
    caution = f"{CAUTION.format('')} {corrections.statement()}" if corrections else CAUTION.format(UNCHECKED)
    signal = findings.signal
    facts = [lasting(findings.duration)]
    if started is not None:
        facts.insert(0, time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(started + findings.start)))
    if signal.channels:
        facts += [", ".join(channel.name for channel in signal.channels), f"{signal.rate:g} Hz"]
    else:
        facts.append("RR intervals")
    if signal.species != "human":
        facts.append(signal.species)
    return (
        f"<header>{paragraph('cardiobus report', 'brand')}<h1>{escape(title)}</h1>"
        f"{paragraph(' · '.join(facts), 'facts')}{paragraph(caution, 'caution')}</header>\n"
    )


def _summary(findings: Findings, notes: Sequence[str]) -> str:
    summary, further = findings.summary, bullets(further_findings(findings))
    doubt = disagreement_note(summary["pulse_disagrees"]) if "pulse_disagrees" in summary else ""
    sentences = (f"{note[:1].upper()}{note[1:].rstrip('.')}." for note in notes if note != doubt)
    about, beside = paragraph(" ".join(sentences), "aside"), _breathing_and_pulse(findings)
    if summary["status"] == BREATHING_ONLY:
        return section(
            "Summary", paragraph("Breathing only: no channel shows the heart.", "impression"), beside, about
        )
    if not findings.beating:
        reasons = ", ".join(f"{reason} for {lasting(s)}" for reason, s in summary["unusable_seconds"].items())
        verdict = f"There is {summary['status']}{f' ({reasons})' if reasons else ''}, so no rate is given."
        return section("Summary", paragraph(verdict, "warning"), further, beside, about)
    normal = summary["hrv"]["normal"] or {}
    figures = [
        ("Mean rate", number(summary["mean_hr_bpm"]), "bpm"),
        _extremes(findings),
        ("Beats", number(summary["beats"]), ""),
        ("Usable signal", number(np.floor(100 * findings.usable_share(findings.start, findings.end))), "%"),
        ("SDNN", number(normal.get("sdnn_ms")), "ms"),
        ("RMSSD", number(normal.get("rmssd_ms")), "ms"),
    ]
    if findings.signal.columns("ecg") and findings.classified:
        for name, label in (("Ventricular beats", "V"), ("Supraventricular beats", "S")):
            count = summary["classes"][label]
            figures.append((name, number(count), f"{100 * count / summary['beats']:.1f} %"))
    about = paragraph(_about_figures(findings), "aside") + about
    if not further and findings.classified:
        episode = "other episode" if findings.episodes else "episode"
        further = paragraph(f"No {'ectopic beat and no ' * findings.has_ecg}{episode} was found.")
    opening = paragraph(rhythm_sentence(findings), "impression") + (doubt and paragraph(doubt, "warning"))
    return section("Summary", opening, further, tiles(figures), beside, about)


def _about_figures(findings: Findings) -> str:
    summary = findings.summary
    left_out = summary["hrv"]["left_out"]
    words = f"SDNN and RMSSD are of normal intervals: {left_out['percent']:.1f} % were left out"
    if from_pulse := left_out.get("from_pulse"):
        words += f", among them {from_pulse:,} that the pulse gave"
    if summary["breathing_from"] not in (None, BELT):
        words += f". Breathing, as estimated from the ECG: {summary['breaths_per_minute']:.0f} a minute"
    return f"{words}."


def _breathing_and_pulse(findings: Findings) -> str:
    """What a belt and a pulse measured."""
    summary = findings.summary
    has_belt = summary["breathing_from"] == BELT
    figures = [
        ("Breathing rate", summary["breaths_per_minute"] if has_belt else None, 1, "a minute"),
        ("Sinus arrhythmia (RSA)", summary["rsa_ms"] if has_belt else None, 0, "ms"),
        ("Pulse arrival time", summary["pulse_arrival_ms"], 0, "ms"),
    ]
    known = [
        (name, number(value, digits), unit) for name, value, digits, unit in figures if value is not None
    ]
    return tiles(known) if known else ""


def _extremes(findings: Findings) -> tuple[str, str, str]:
    if findings.duration < 30:
        return (
            "Slowest, fastest beat",
            f"{60 / np.nanmax(findings.rr):.0f}–{60 / np.nanmin(findings.rr):.0f}",
            "bpm",
        )
    bin_s, name = (60, "minute") if findings.duration >= 600 else (10, "10 s")
    _, mean, _, _ = rates(findings, bin_s)
    return f"Slowest, fastest {name}", f"{np.nanmin(mean):.0f}–{np.nanmax(mean):.0f}", "bpm"


def _illustrated(findings: Findings, blocks: Iterable[Samples], first: int, stop: int) -> list[str]:
    """The sections that show samples: the ECG, the heart sounds and the episodes."""
    signal, shown = findings.signal, examples.episodes(findings)
    beats = examples.ectopic_beats(findings)
    choices = [examples.typical(findings), *beats, *shown]
    starts = sorted({round(example.start * signal.rate) for candidates in choices for example in candidates})
    spans = [range(start, min(start + round(SECONDS * signal.rate), stop)) for start in starts]
    samples = dict(zip(starts, cut(blocks, first, spans, len(signal.channels)), strict=True))

    def excerpt_of(example: examples.Example) -> Excerpt:
        row = round(example.start * signal.rate)
        return Excerpt(signal, row / signal.rate, samples[row])

    chosen = [
        min(candidates, key=lambda each: examples.noisiness(excerpt_of(each))) for candidates in choices
    ]
    excerpts = [excerpt_of(example) for example in chosen]
    for excerpt in excerpts:
        excerpt.events = findings.between(excerpt.start, excerpt.start + SECONDS)
    pictures = [
        picture(findings, *pair, all_leads=pair[0] is chosen[0])
        for pair in zip(chosen, excerpts, strict=True)
    ]
    plain = 1 + len(beats)
    clean = [pictures[i] for i in range(1, plain) if examples.is_clean(excerpts[i], excerpts[0])]
    return [
        section("ECG", pictures[0], *clean) if findings.has_ecg else "",
        _heart_sounds(findings, excerpts[0]) if signal.columns("pcg") else "",
        episodes_section(findings, pictures[plain:]),
    ]


def _heart_sounds(findings: Findings, excerpt: Excerpt) -> str:
    from .heart_sounds import render  # Its science is slow to load, and most signals do without.

    return render(excerpt, list(findings.verdicts))


def _comments(findings: Findings, comments: Sequence[RecordingNote]) -> str:
    rows = [
        [
            "" if note.t is None else clock(note.t),
            note.author,
            time.strftime("%Y-%m-%d", time.localtime(note.written)),
            note.text,
        ]
        for note in comments
        if note.t is None or findings.start <= note.t <= findings.end
    ]
    return section("Notes", table(["At", "By", "On", "Note"], rows))


def _markers(findings: Findings) -> str:
    rows = [[clock(event.t), _describe(event)] for event in findings.markers]
    more = findings.marker_count - len(rows)
    rest = paragraph(f"And {more} more, which the events hold.", "aside") if more else ""
    return section("Markers and changes", table(["Time", "What"], rows), rest)


def _describe(event: Event) -> str:
    if isinstance(event, Swap):
        changes = ", ".join(f"{key} = {value}" for key, value in event.changes.items())
        return f"{event.service}: {changes}" + (f" failed: {event.error}" if event.error else "")
    if isinstance(event, Fault):
        return f"{event.service} set a block aside: {event.error}"
    return event.text if isinstance(event, Marker) else event.type
