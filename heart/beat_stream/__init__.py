"""From what a sensor gives (leads, intervals or heart sounds) to one chain of beats."""
