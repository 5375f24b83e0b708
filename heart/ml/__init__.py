"""Running trained models. `training/` makes them.

`weights` is the one file format, `features` names a model's inputs, `network` runs every neural network,
and `layers` holds its kernels.
"""
