"""Heart rate variability: which intervals are `normal`, the `standard` measures, and live `windows`."""
