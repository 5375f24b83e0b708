"""Breaths, from a belt or estimated from the ECG, and how the heart rate follows them."""
