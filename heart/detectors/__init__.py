"""Streaming R-peak detectors for one lead. `heart.beat_stream` turns their peaks into events."""
