"""Streaming changes of sampling rate: `linear` for a filtered ECG, and `sinc` for sound."""
