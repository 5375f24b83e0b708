"""Heart rate variability: `measures` of a run of intervals, over the `windows` of a stream of beats."""
