"""Print each beat of a running cardiobus, with nothing but pyzmq and msgpack.

pip install pyzmq msgpack
python subscriber.py ~/.local/share/cardiobus
"""

import sys
from pathlib import Path

import msgpack
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect((Path(sys.argv[1]) / "run" / "outlet").read_text().strip())
socket.subscribe(b"beats/")

expected = {}
while True:
    frame = msgpack.unpackb(socket.recv().partition(b"\0")[2])
    if frame["v"] != 1:
        continue
    if frame["seq"] > expected.get(frame["stream"], frame["seq"]):
        print("missed some frames", file=sys.stderr)
    expected[frame["stream"]] = frame["seq"] + 1
    for event in frame["body"].get("events", []):
        if event["type"] == "beat":
            print(frame["subject"], event["t"], flush=True)
