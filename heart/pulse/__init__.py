"""The pulse (PPG): finding its waves, judging its quality, and checking an ECG against it."""
