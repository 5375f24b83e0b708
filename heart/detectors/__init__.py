"""Streaming R-peak detectors, and what turns their peaks into beats."""
