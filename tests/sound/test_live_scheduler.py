"""Live timing, on a made-up clock."""

import numpy as np
import pytest

from cardiobus.heart.events import Beat, FibrillationWave, PWave
from cardiobus.heart.simulator.patient import Patient
from cardiobus.runtime import plugins
from cardiobus.sound.clock_map import ClockMap
from cardiobus.sound.delay import SoundDelay
from cardiobus.sound.designs.loading import design_for
from cardiobus.sound.live_scheduler import EventBlock, LiveScheduler
from cardiobus.sound.notes import Clip, Release, notes_in
from cardiobus.sound.outputs.pcm import PcmStream
from cardiobus.sound.synth import RATE
from cardiobus.sound.tuning import Tuning
from support.listening import heartbeats, splatter

EPOCH, BLOCK = 1.7e9, 0.02
TOPICS = {"beat": "beats", "forecast": "forecasts", "p_wave": "features"}


def scheduler(kind="ecg", burst=0.0, **tuning):
    return LiveScheduler(
        design_for(Tuning(**{"design": "beep"} | tuning), plugins.load), "anna", kind, BLOCK, burst
    )


def schedule(playing, events, seconds, sent=lambda t: t, arrives=lambda sent: sent, speed=1, dead=()):
    """Blocks leave at `sent(signal time)`, and their topics arrive one after another. No cue may be late."""
    cues, before = [], 0
    for until in np.arange(1, seconds / BLOCK / speed) * BLOCK * speed:
        due, left = [event for event in events if before < event.emitted <= until], sent(until)
        for number, topic in enumerate(topic for topic in TOPICS.values() if topic not in dead):
            now = EPOCH + arrives(left) + 0.001 * (number + 1)
            own = [event for event in due if TOPICS[event.type] == topic]
            fresh = playing.add_events(
                EventBlock(topic, own, until, EPOCH + left, speed), now
            ) + playing.tick(now)
            assert all(note.at >= now - 1e-5 for note in notes_in(fresh))
            cues += fresh
        before = until
    return cues


def times(cues):
    return np.array([note.at - EPOCH for note in notes_in(cues)])


@pytest.mark.parametrize("drift", [0, 0.02, -0.02])
def test_notes_keep_a_fixed_delay_behind_a_jittery_source_whose_clock_drifts(drift):
    random, beats = np.random.default_rng(0), 0.807 * np.arange(1, 50)
    cues = schedule(scheduler(), heartbeats(beats), 41, lambda t: t * (1 + drift) + random.exponential(0.002))
    delays = (times(cues) - beats[-len(cues) :] * (1 + drift))[-30:]
    assert 0.1 < delays.max() < 0.14
    assert np.ptp(delays) < 0.001


def test_a_clock_that_steps_is_followed_within_seconds():
    clock_map = ClockMap()
    for t in np.arange(0, 23, 0.01):
        clock_map.observe(t, t + (0.03 if t > 20 else 0))
    assert clock_map.to_local(23) == pytest.approx(23.03, abs=1e-6)


def test_a_beat_found_too_late_is_counted_but_not_sounded():
    playing = scheduler()
    cues = schedule(playing, [*heartbeats([1, 2]), Beat(t=3, decided=3.5, rr=1), *heartbeats([4])], 5)
    assert times(cues) == pytest.approx([1.135, 2.135, 4.135], abs=1e-5)
    assert (playing.beats, playing.late) == (4, 1)


def test_without_alarms_waves_of_fibrillation_keep_their_rhythm_though_they_come_late():
    playing, crests = scheduler(alarms=False), np.array([1.26, 1.44, 1.67])
    schedule(playing, [], 2.6)
    waves = [FibrillationWave(t=t, decided=2.0) for t in crests.tolist()]
    cues = playing.add_events(EventBlock("rhythm", waves, 2.4, EPOCH + 2.4, 1), EPOCH + 2.6)
    assert times(cues) == pytest.approx(crests + 1.635, abs=1e-4)


def test_catching_up_plays_nothing_old():
    playing = scheduler(design="polarity-pitch")
    cues = schedule(
        playing, heartbeats(range(1, 33)), 32.5, arrives=lambda sent: max(sent, 30.5 + sent / 1000)
    )
    assert times(cues) == pytest.approx([31.135, 32.135], abs=1e-5)
    assert (playing.beats, playing.late) == (32, 30)


def test_the_delay_grows_for_a_slow_detector_and_returns_unless_it_was_chosen():
    events = heartbeats(np.arange(1, 11) / 2, latency=0.3) + heartbeats(np.arange(12, 60) / 2)
    delays = times(schedule(scheduler(), events, 30)) % 0.5
    assert len(delays) == 58 - 2
    assert delays[:40] == pytest.approx(0.34, abs=0.02) and np.ptp(delays[:40]) < 1e-5
    assert delays[-1] == pytest.approx(0.135, abs=1e-5)
    assert times(schedule(scheduler(delay_ms=400), events, 30)) % 0.5 == pytest.approx([0.4] * 58, abs=1e-5)


def test_bursts_and_heart_sounds_get_a_delay_that_loses_no_beat():
    beats = 0.9 * np.arange(2, 12)
    bursty = schedule(scheduler(burst=0.56), heartbeats(beats), 12, lambda t: np.ceil(t / 0.56 - 1e-9) * 0.56)
    assert times(bursty) - beats == pytest.approx(0.695, abs=0.002)
    assert times(schedule(scheduler("pcg"), heartbeats(beats, latency=2.9), 13)) - beats == pytest.approx(
        3.035
    )


@pytest.mark.parametrize(("speed", "count"), [(0.25, 2), (3, 24), (60, 32)])
def test_every_pulse_is_in_time_at_any_speed(speed, count):
    beats = np.arange(8 * speed) + 0.5
    cues = schedule(scheduler(), heartbeats(beats), 8.5 * speed, lambda t: t / speed, speed=speed)
    cues = [note for note in cues if note.voice == "beep"]
    assert len(cues) == count and np.ptp(np.diff(times(cues))) < 1e-4


def test_a_beat_waits_for_its_p_wave_but_not_for_a_dead_stage():
    events = heartbeats([1, 2]) + [PWave(t=t, decided=t + 0.09, duration_ms=0, counted_ms=0) for t in (1, 2)]
    assert [note.pitch for note in schedule(scheduler(design="ecgrains"), events, 2.5)] == [80, 80]
    cues = schedule(scheduler(design="ecgrains"), events, 2.5, dead=["features", "forecasts"])
    assert [note.pitch for note in cues] == [71, 71]


def test_a_late_shadow_begins_before_its_beat_is_known_and_is_released_by_it():
    *_, shadow, release, tick = schedule(scheduler(design="polarity-pitch"), heartbeats([1, 2, 3.5]), 4)
    assert shadow.voice == "tone" and 0 <= shadow.at - EPOCH - 3.135 <= 0.05
    assert release == Release(tick.at, "anna", shadow.id)


def test_a_source_that_stops_delivering_sounds_as_lost_signal_but_one_that_ends_does_not():
    playing = scheduler()
    schedule(playing, heartbeats([1]), 2)
    alarms = [note for step in range(20, 75) for note in playing.tick(EPOCH + step / 10)]
    assert [note.pitch for note in alarms] == [57, 51] * 2
    assert playing.end(EPOCH + 8) == playing.tick(EPOCH + 20) == []


def test_so_does_a_stream_that_never_delivers():
    playing = scheduler()
    assert [len(playing.tick(EPOCH + t)) for t in (0, 9, 11)] == [0, 0, 2]


def test_the_stethoscope_design_plays_the_heart_sounds_themselves_without_clicks():
    patient, playing = (
        Patient("sinus", heart_sounds="normal", ecg=False),
        scheduler("pcg", design="stethoscope"),
    )
    rate, stream, data = patient.signal.rate, PcmStream(EPOCH), b""
    samples, size = patient.samples(0, round(6 * rate))[:, 0], round(BLOCK * rate)
    for first in range(0, len(samples), size):
        until = (first + size - 1) / rate
        playing.add_events(EventBlock("beats", [], until, EPOCH + until, 1), EPOCH + until)
        cues = playing.add_samples(samples[first : first + size], first, rate, EPOCH + until + 0.002)
        assert all(isinstance(cue, Clip) for cue in cues)
        stream.add(cues)
        data += stream.read(EPOCH + until)
    sound = np.frombuffer(data, "<i2")[::2] / 2**15
    heard = sound[round(1.2 * RATE) :: round(RATE / rate)]
    assert np.corrcoef(heard, samples[round(rate) :][: len(heard)])[0, 1] > 0.9
    assert np.abs(sound).max() > 0.3 and splatter(sound * np.hanning(len(sound))) < 2e-4


def test_a_slow_start_does_not_set_the_delay_for_good():
    delay = SoundDelay(0.135)
    for need in [1.5] * 3 + [0.3] * 12:
        delay.add_latency(need)
    assert delay.seconds == pytest.approx(0.33)
