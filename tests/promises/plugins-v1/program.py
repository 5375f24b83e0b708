"""A new stage in version 1 of the outside protocol. It counts samples and beats, and tells at the end."""

import os

import msgpack
import zmq

socket = zmq.Context().socket(zmq.REP)
socket.connect(os.environ["CARDIOBUS_ENDPOINT"])
while True:
    request, reply = msgpack.unpackb(socket.recv()), {}
    if request["op"] == "open":
        assert request["version"] == 1 and request["stage"] and request["id"] == 0
        known = {"rate": request["rate"], "channel": request["channels"][0]["name"], **request["settings"]}
        state = request.get("state", {"samples": 0, "beats": 0})
    elif request["op"] == "step":
        assert len(request["raw"]) == len(request["filtered"]) == 4 * (request["stop"] - request["start"])
        state["samples"] += request["stop"] - request["start"]
        state["beats"] += sum(event["type"] == "beat" for event in request["events"])
    elif request["op"] == "save":
        reply = {"state": state}
    elif request["op"] == "finish":
        reply = {"events": [{"type": "count", "t": 0, **known, **state}]}
    socket.send(msgpack.packb(reply))
