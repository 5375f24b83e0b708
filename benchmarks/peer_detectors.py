"""Other projects' detectors that need a line or two to be a function `f(samples, rate)`."""


def xqrs(samples, rate):
    from wfdb.processing import xqrs_detect

    return xqrs_detect(samples, rate, verbose=False)


def pan_tompkins(samples, rate):
    from ecgdetectors import Detectors

    return Detectors(rate).pan_tompkins_detector(samples)


def hamilton(samples, rate):
    from ecgdetectors import Detectors

    return Detectors(rate).hamilton_detector(samples)
