"""Causal filters that clean an ECG."""
