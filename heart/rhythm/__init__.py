"""Naming beats and rhythms. `monitor.RhythmMonitor` joins the parts of this package."""

LABELS = {
    "brady": "bradycardia",
    "tachy": "tachycardia",
    "pause": "pause",
    "asystole": "asystole",
    "bigeminy": "bigeminy",
    "vt": "ventricular tachycardia",
    "af": "atrial fibrillation",
    "flutter": "atrial flutter",
    "vf": "ventricular fibrillation or flutter",
    "apnea": "sleep apnea",
    "noise": "no usable signal",
}
"""The label of each kind of episode, and its name in words."""
