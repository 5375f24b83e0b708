"""The edges of the P wave, the QRS complex and the T wave.

`windows` cuts a stretch around each beat, a small `network` per wave marks its edges in it, and the
`delineator` does so as a signal streams by.
"""

WAIT_S = 0.62
"""How long after its R peak the waves of a beat are reported: time for a long T wave to end."""
