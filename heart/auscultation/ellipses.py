"""The verdict of Ren et al.: a normal heart's (T1, T2) lie in one ellipse, and its (T11, T12) in another."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..ml import weights
from ..signal import Floats, Samples
from .analyser import Assessment

PLANES = ("(T1, T2)", "(T11, T12)")


class Ellipse(NamedTuple):
    """The unit circle, mapped by `axes` and moved to `centre`. In seconds."""

    centre: Floats
    axes: Floats

    def holds(self, points: Samples) -> NDArray[np.bool_]:
        return np.asarray(np.hypot(*np.linalg.solve(self.axes, (points - self.centre).T)) <= 1)

    def outline(self) -> Floats:
        angles = np.linspace(0, 2 * np.pi, 73)
        return np.asarray(self.centre + (self.axes @ [np.cos(angles), np.sin(angles)]).T)


def normal_ranges(method: Literal["hht", "default"]) -> list[Ellipse]:
    """One for each of `PLANES`. Each method draws the edges of a sound its own way, so each has its pair."""
    fitted = weights.load(f"sound_ellipses_{method}")
    return [Ellipse(centre, axes) for centre, axes in zip(fitted["centres"], fitted["axes"], strict=True)]


def assess(timings: Samples) -> Assessment:
    """Normal if each ellipse holds at least half of the cycles."""
    planes = zip(normal_ranges("hht"), np.hsplit(timings, 2), strict=True)
    inside = [float(ellipse.holds(points).mean()) for ellipse, points in planes]
    evidence = " and ".join(f"{share:.0%} in {plane}" for share, plane in zip(inside, PLANES, strict=True))
    return Assessment(
        "normal" if min(inside) >= 0.5 else "abnormal",
        max(min(inside), 1 - min(inside)),
        f"cycles within the normal ellipse: {evidence}",
        {"inside_t1_t2": round(inside[0], 3), "inside_t11_t12": round(inside[1], 3)},
    )
