"""A simulated patient: `rhythms` plans the beats, `ecg` and `sounds` draw them, `patient` plays them."""
