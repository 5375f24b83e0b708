"""An ECG through a sound output and back: resampling, AC coupling, and how true the copy is."""
