"""A beat detector as a program of its own. It needs pyzmq and msgpack, and nothing of cardiobus.

[plugins]
outside = { command = ["python3", "outside_detector.py"] }
"""

import os
from array import array

import msgpack
import zmq


def push(lead, samples):
    """A beat is the steepest point of a stretch that is at least half as steep as the last beat."""
    rate = lead["rate"]
    for sample in samples:
        slope, since = abs(sample - lead["previous"]), lead["index"] - lead["peak"]
        if slope > max(lead["threshold"], lead["steepest"]) and (lead["steepest"] or since >= 0.25 * rate):
            lead.update(peak=lead["index"], steepest=slope)
        elif lead["steepest"] and since >= 0.08 * rate:
            yield lead["peak"], lead["index"]
            lead.update(threshold=lead["steepest"] / 2, steepest=0)
        lead.update(
            index=lead["index"] + 1, previous=sample, threshold=lead["threshold"] * 0.5 ** (0.5 / rate)
        )


socket, leads = zmq.Context().socket(zmq.REP), {}
socket.connect(os.environ["CARDIOBUS_ENDPOINT"])
while True:
    request, reply = msgpack.unpackb(socket.recv()), {}
    if request["op"] == "open":
        new = dict.fromkeys(["index", "previous", "threshold", "steepest"], 0) | {"peak": -request["rate"]}
        leads[request["id"]] = request.get("state", new) | {"rate": request["rate"]}
    elif request["op"] == "push":
        reply = {"beats": list(push(leads[request["id"]], array("f", request["samples"])))}
    elif request["op"] == "save":
        reply = {"state": leads[request["id"]]}
    socket.send(msgpack.packb(reply))
