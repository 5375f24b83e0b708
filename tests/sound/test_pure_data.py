"""The example patch, in real Pd."""

import shutil
import signal
import socket
import subprocess

import numpy as np
import pytest
import soundfile

from cardiobus.heart.events import in_order
from cardiobus.sound.composer import Composer
from cardiobus.sound.designs.anticipatory import PolarityPitch
from cardiobus.sound.outputs.osc import OscOutput
from cardiobus.sound.tuning import Tuning
from support import ROOT, program
from support.listening import cut, heartbeats, pitch, span_of
from support.live import free_port

# In place of the sound card: it records from the first beat on, then ends Pd.
RECORDER = r"""#N canvas 0 0 400 300 12;
#X obj 0 0 inlet~;
#X obj 90 0 inlet~;
#X obj 0 0 tabwrite~ heard;
#X obj 0 0 table heard 120000;
#X obj 0 0 r heartbeat;
#X obj 0 0 delay 2600;
#X msg 0 0 write -rate 48000 heard.wav heard \; pd quit;
#X obj 0 0 soundfiler;
#X obj 0 0 loadbang;
#X obj 0 0 delay 1;
#X obj 0 0 print ready;
#X connect 0 0 2 0;
#X connect 4 0 2 0;
#X connect 4 0 5 0;
#X connect 5 0 6 0;
#X connect 6 0 7 0;
#X connect 8 0 9 0;
#X connect 9 0 10 0;
"""


def test_the_patch_plays_ticks_and_the_shadow_of_a_late_beat(tmp_path):
    port, patch = free_port(socket.SOCK_DGRAM), (ROOT / "examples/osc_player.pd").read_text()
    (tmp_path / "player.pd").write_text(patch.replace("9000", str(port)).replace("dac~", "recorder"))
    (tmp_path / "recorder.pd").write_text(RECORDER)
    shutil.copy(ROOT / "examples/osc_voice.pd", tmp_path)
    events = in_order(heartbeats([0.3, 1.7]))
    command = [program("pd"), "-nogui", "-nosound", "-nomidi", "-noprefs", "-nrt", "-r", "48000", "player.pd"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as pd:
        try:
            assert pd.stderr.readline().startswith("ready")
            # Stopped, it gets all messages at one moment, however busy the machine is.
            pd.send_signal(signal.SIGSTOP)
            output = OscOutput(lambda: 0.0, print, f"127.0.0.1:{port}")
            output.send_events("ada", events[:1])
            output.play(Composer(PolarityPitch(Tuning(volume=1)), subject="ada").play(events, 2))
            output.close()
            pd.send_signal(signal.SIGCONT)
            assert "error" not in pd.communicate(timeout=60)[1]
        finally:
            pd.kill()
    sound = soundfile.read(tmp_path / "heard.wav")[0]
    assert [round(pitch(cut(sound, t, t + 0.05))) for t in (0.31, 1.5, 1.72)] == [83, 76, 83]
    assert span_of(cut(sound, 1, 2.5), 76, width=60) == pytest.approx((0.3, 0.7), abs=0.03)
    assert np.abs(cut(sound, 0.45, 1.25)).max() == np.abs(cut(sound, 1.85, 2.5)).max() == 0
