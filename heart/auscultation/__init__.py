"""Heart sounds: where S1 and S2 lie, and whether they sound normal.

`analyser` is the streaming base of both methods. The default, `markov`, is made of `hum`, `spectrogram`,
`network`, `semi_markov`, `features` and `classifier`. That of Ren et al., `hht`, is made of `emd`, `hilbert`,
`double_threshold` and `ellipses`. `denoise` and `denoised_stream` clean the sound for listening.
"""
