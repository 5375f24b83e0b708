"""The BITalino board: its protocol, two drivers and an emulator."""
