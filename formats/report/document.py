"""The report as a whole: its heading and summary, and the order of its sections."""

import time
from collections.abc import Iterable, Sequence
from html import escape
from itertools import chain
from pathlib import Path

import numpy as np

from ... import __version__
from ...atomic import replacing
from ...heart.events import Episode, Event, Fault, Marker, Swap
from ...heart.signal import Samples, Signal
from ..recording.stretch import Stretch
from . import examples
from .excerpt import SECONDS, Excerpt, cut
from .findings import Findings
from .labels import by_severity, name_of, style_of
from .markup import clock, lasting, number, paragraph, section, table, tiles
from .rhythm import episodes_section, picture
from .trend import apnea_section, rate_section, rates
from .variability import variability_section, waves_section

CAUTION = (
    "cardiobus is a research tool, not a medical device. A program made these findings and nobody has "
    "checked them: do not base a diagnosis or a treatment on them."
)
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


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
) -> None:
    """Report on `length` samples from sample `first`; `started` is the Unix time of sample 0.

    The events, in their order, are walked once, and then the blocks, no further than needed.
    """
    findings = Findings(signal, events, first / signal.rate, (first + length) / signal.rate)
    body = [
        _heading(title, findings, started),
        _summary(findings),
        rate_section(findings),
        *_illustrated(findings, blocks, first, first + length),
        apnea_section(findings),
        variability_section(findings),
        waves_section(findings),
        _markers(findings),
        section("About the input", *(paragraph(note, "aside") for note in notes)),
    ]
    style = Path(__file__).with_name("style.css").read_text()
    page = (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{escape(title)} · cardiobus report</title><style>{style}</style></head>\n"
        f"<body><main>{''.join(body)}<footer>cardiobus {__version__} · not a medical device</footer>"
        f"</main></body></html>\n"
    )
    with replacing(Path(path)) as temporary:
        temporary.write_text(page, "utf-8", errors="replace")


def report_on(stretch: Stretch, path: Path) -> None:
    """The report of a recording, or of a part of it."""
    header = stretch.header
    write_report(
        path,
        header.subject,
        stretch.signal,
        chain((event for event in stretch.events() if not isinstance(event, Episode)), stretch.episodes()),
        stretch.blocks(),
        length=stretch.length,
        first=stretch.first,
        started=header.started,
        notes=[f"Recorded from {header.source or 'a stream'} as {stretch.recording.path.name}."],
    )


def _heading(title: str, findings: Findings, started: float | None) -> str:
    signal = findings.signal
    facts = [lasting(findings.end - findings.start)]
    if started is not None:
        facts.insert(0, time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(started + findings.start)))
    if signal.channels:
        facts += [", ".join(channel.name for channel in signal.channels), f"{signal.rate:g} Hz"]
    else:
        facts.append("RR intervals")
    return (
        f"<header>{paragraph('cardiobus report', 'brand')}<h1>{escape(title)}</h1>"
        f"{paragraph(' · '.join(facts), 'facts')}{paragraph(CAUTION, 'caution')}</header>\n"
    )


def _summary(findings: Findings) -> str:
    summary = findings.summary
    badges = "".join(
        f'<li class="{style_of(label)}">{escape(name_of(label))} '
        f"<small>{lasting(summary['episode_seconds'][label])}</small></li>"
        for label in by_severity(summary["episode_seconds"])
    )
    badges = f'<ul class="badges">{badges}</ul>' if badges else ""
    if not findings.beating:
        reasons = ", ".join(f"{reason} for {lasting(s)}" for reason, s in summary["unusable_seconds"].items())
        verdict = f"There is {summary['status']}{f' ({reasons})' if reasons else ''}, so no rate is given."
        return section("Summary", paragraph(verdict, "warning"), badges)
    normal = summary["hrv"]["normal"] or {}
    figures = [
        ("Mean rate", number(summary["mean_hr_bpm"]), "bpm"),
        _extremes(findings),
        ("Beats", number(summary["beats"]), ""),
        ("Usable signal", number(np.floor(100 * findings.usable_share)), "%"),
        ("SDNN", number(normal.get("sdnn_ms")), "ms"),
        ("RMSSD", number(normal.get("rmssd_ms")), "ms"),
    ]
    if findings.signal.columns("ecg") and findings.classified:
        for name, label in (("Ventricular beats", "V"), ("Supraventricular beats", "S")):
            count = summary["classes"][label]
            figures.append((name, number(count), f"{100 * count / summary['beats']:.1f} %"))
    return section("Summary", tiles(figures), badges)


def _extremes(findings: Findings) -> tuple[str, str, str]:
    bin_s, name = (60, "minute") if findings.end - findings.start >= 600 else (10, "10 s")
    _, mean, _, _ = rates(findings, bin_s)
    return f"Slowest, fastest {name}", f"{np.nanmin(mean):.0f}–{np.nanmax(mean):.0f}", "bpm"


def _illustrated(findings: Findings, blocks: Iterable[Samples], first: int, stop: int) -> list[str]:
    """The sections that show samples."""
    signal = findings.signal
    plain = [examples.typical(findings), *examples.ectopic_beats(findings)]
    chosen = [*plain, *examples.episodes(findings)]
    starts = [round(example.start * signal.rate) for example in chosen]
    spans = [range(start, min(start + round(SECONDS * signal.rate), stop)) for start in starts]
    excerpts = []
    for span, samples in zip(spans, cut(blocks, first, spans, len(signal.channels)), strict=True):
        start = span.start / signal.rate
        excerpts.append(Excerpt(signal, start, samples, findings.between(start, start + SECONDS)))
    pictures = [picture(findings, *pair) for pair in zip(chosen, excerpts, strict=True)]
    return [
        section("ECG", *pictures[: len(plain)]),
        _heart_sounds(findings, excerpts[0]) if signal.columns("pcg") else "",
        episodes_section(findings, pictures[len(plain) :]),
    ]


def _heart_sounds(findings: Findings, excerpt: Excerpt) -> str:
    from .heart_sounds import render  # Its science is slow to load, and most signals do without.

    return render(excerpt, list(findings.verdicts))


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
