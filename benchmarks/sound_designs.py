"""Do real rhythms sound different? Measures each design's audio, and draws its picture for the docs.

python benchmarks/sound_designs.py [DATA] [--docs]

With --docs, the pictures and the table of docs/methods/sounds.md are written anew.
"""

import argparse
import re
from pathlib import Path

import numpy as np
from scipy.signal import spectrogram

from cardiobus.formats.opening import open_signal
from cardiobus.offline.rendering import RenderSpan, events_for, render
from cardiobus.sound.designs import DESIGNS
from cardiobus.sound.loudness import loudness
from cardiobus.sound.synth import RATE
from cardiobus.sound.tuning import Tuning
from support import DATA, ROOT
from support.listening import onsets

SECONDS, DRAWN_S = 30, 10
# Stretches that the databases' annotations give one rhythm throughout. The first of each is drawn.
EXCERPTS = {
    "Sinus rhythm": [("mitdb/101", 600), ("mitdb/122", 300), ("mitdb/220", 200), ("mitdb/230", 1000)],
    "AF": [("mitdb/201", 120), ("mitdb/201", 1680), ("mitdb/203", 380), ("mitdb/203", 1300)],
    "Flutter": [("mitdb/203", 900)],
    "VF": [("vfdb/426", 720), ("vfdb/422", 1600), ("vfdb/424", 1290), ("vfdb/430", 860)],
}
FEATURES = {"Loudness, LUFS": ".0f", "Onsets a second": ".1f", "Sounding, %": ".0f", "Centroid, Hz": ".0f",
            "Uneven onsets, %": ".0f"}  # fmt: skip
PAIRS = ("Sinus rhythm", "AF"), ("Sinus rhythm", "VF"), ("AF", "VF")


def features(frames):
    """Sounding: within 30 dB of the peak. Uneven: the mean change from one gap between onsets to the next."""
    sound = frames.mean(axis=1)
    level = np.abs(sound).reshape(-1, RATE // 100).max(axis=1)
    hertz, _, power = spectrogram(sound, RATE, nperseg=2048, noverlap=0)
    gaps = np.diff(onsets(sound, floor=level.max() / 20))
    return (
        loudness(frames),
        (len(gaps) + 1) / SECONDS,
        100 * np.mean(level > level.max() / 10**1.5),
        np.average(hertz, weights=power.sum(axis=1)),
        100 * np.abs(np.diff(gaps)).mean() / gaps.mean() if len(gaps) > 1 else 0,
    )


def told_apart_by(a, b):
    apart = (a.min(0) > b.max(0)) | (b.min(0) > a.max(0))
    return [name.partition(",")[0].lower() for name, yes in zip(FEATURES, apart, strict=True) if yes]


def table(measured):
    lines = ["| | " + " | ".join(FEATURES) + " |", "| --- " * (len(FEATURES) + 1) + "|"]
    for rhythm, rows in measured.items():
        ranges = [
            " to ".join(dict.fromkeys(format(value, form) for value in (min(column), max(column))))
            for column, form in zip(rows.T, FEATURES.values(), strict=True)
        ]
        lines.append(f"| {rhythm} | " + " | ".join(ranges) + " |")
    lines.append("\nThe ranges do not overlap between:\n")
    for a, b in PAIRS:
        names = told_apart_by(measured[a], measured[b])
        lines.append(f"- {a} and {b}, in: {', '.join(names) or 'nothing measured here'}")
    return "\n".join(lines)


def draw(path, sounds):
    import matplotlib.pyplot as plt
    from PIL import Image

    figure, axes = plt.subplots(2, 2, figsize=(9, 4), dpi=90, sharex=True, sharey=True, layout="constrained")
    for axis, (rhythm, frames) in zip(axes.flat, sounds.items(), strict=True):
        sound = frames[: DRAWN_S * RATE].mean(axis=1)
        hertz, times, power = spectrogram(sound, RATE, "blackman", 1536, 1296, 4096, scaling="spectrum")
        shown = (hertz > 90) & (hertz < 4500)
        decibels = 10 * np.log10(power[shown] + 1e-12)
        axis.pcolormesh(times, hertz[shown], decibels, vmin=-60, vmax=-18, cmap="Blues", rasterized=True)
        axis.set(yscale="log", yticks=[125, 250, 500, 1000, 2000, 4000], ylim=(100, 4400), xlim=(0, DRAWN_S))
        axis.yaxis.set_major_formatter("{x:.0f}")
        axis.minorticks_off()
        axis.set_title(rhythm, loc="left", fontsize=10)
    figure.supxlabel("seconds", fontsize=9)
    figure.supylabel("Hz", fontsize=9)
    figure.savefig(path)
    plt.close(figure)
    Image.open(path).convert("RGB").quantize(32).save(path, optimize=True)


def analysed(path, start):
    stretch = RenderSpan(start, start + SECONDS)
    return list(events_for(open_signal(path), stretch)), stretch


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=DATA)
    parser.add_argument("--docs", action="store_true")
    options = parser.parse_args()
    takes = {
        rhythm: [analysed(options.data / f"{record}.hea", start) for record, start in excerpts]
        for rhythm, excerpts in EXCERPTS.items()
    }
    rows = []
    for design in [name for name in DESIGNS if name != "stethoscope"]:
        measured, drawn, tuning = {}, {}, Tuning(design=design, alarms=False)
        for rhythm, excerpts in takes.items():
            sounds = [np.concatenate(list(render(*take, tuning))) for take in excerpts]
            measured[rhythm], drawn[rhythm] = np.array([features(sound) for sound in sounds]), sounds[0]
        print(f"\n{design}\n\n{table(measured)}")
        if options.docs:
            draw(ROOT / "docs" / "images" / "sounds" / f"{design}.png", drawn)
        counts = " | ".join(str(len(told_apart_by(measured[a], measured[b]))) for a, b in PAIRS)
        rows.append(f"| [{design}](../images/sounds/{design}.png) | {counts} |\n")
    if options.docs:
        page = ROOT / "docs" / "methods" / "sounds.md"
        page.write_text(re.sub(r"(?s)(?<=--- \|\n).*(?=<!-- end -->)", "".join(rows), page.read_text()))


if __name__ == "__main__":
    main()
