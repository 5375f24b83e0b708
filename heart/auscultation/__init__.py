"""Heart sounds: where S1 and S2 lie, and whether they sound normal.

`listener` is the streaming frame of both methods. The default, `markov`, is made of `spectrogram`,
`network`, `semi_markov` and `classifier`. The method of Ren et al., `hht`, is made of `emd`, `hilbert`,
`double_threshold` and `ellipses`. `denoise` is for the ear, and needs numpy alone.
"""
