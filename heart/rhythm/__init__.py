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
    "svt": "supraventricular tachycardia",
    "av_block_1": "first-degree AV block",
    "av_block_2": "second-degree AV block",
    "av_block_3": "complete AV block",
    "bundle_branch_block": "bundle branch block",
    "paced": "paced rhythm",
    "vf": "ventricular fibrillation or flutter",
    "apnea": "sleep apnea",
    "noise": "no usable signal",
}
"""The label of each kind of episode, and its name in words."""

CRITICAL = ("vf", "asystole", "vt")
"""The labels that threaten life, the most urgent first."""
