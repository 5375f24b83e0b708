import os
from types import SimpleNamespace

import pytest

from cardiobus import CardiobusError
from cardiobus.deploy import state_transfer, watchdog


def test_patience_is_longer_at_the_start_and_doubles_after_a_kill(tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(watchdog, "own_time", lambda pid: clock.now)
    dog = watchdog.Watchdog(tmp_path, hang_s=5)

    def seconds_to_notice(pid, pulses):
        assert not dog.is_hung("filter", pid)
        for _ in range(pulses):
            clock.now += 1
            os.utime(tmp_path / "filter.pulse", (clock.now, clock.now))
            assert not dog.is_hung("filter", pid)
        silent_since = clock.now
        while not dog.is_hung("filter", pid):
            clock.now += 1
        return clock.now - silent_since

    assert [seconds_to_notice(*life) for life in ((1, 10), (2, 1), (3, 10), (4, 0))] == [5, 10, 5, 20]


@pytest.mark.parametrize("path", ["../checkpoint", "/etc/checkpoint", "0123456789abcdef/../x", ""])
def test_moved_state_stays_in_its_folder(tmp_path, path):
    with pytest.raises(CardiobusError):
        state_transfer.locate(tmp_path, path)
