"""From what a sensor gives (leads, a pulse, intervals or heart sounds) to `Beat`, `Quality` and `Gap` events.

The algorithms that find R peaks in one lead are in `heart.detectors`.
"""
