"""The real gateway in this process, with no other service; and a client for it or for a running instance."""

import asyncio
import hashlib
import http.client
import json
import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple
from urllib.parse import urlsplit

import aiohttp
from msgspec import Raw
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from cardiobus.bus.frame import NOTICE, encode, pack, unpack
from cardiobus.bus.publisher import Heads
from cardiobus.bus.spans import BATCH
from cardiobus.deploy.plan import parse_config, plan
from cardiobus.heart.events import Onset
from cardiobus.heart.signal import Channel, Signal
from cardiobus.runtime.block_span import BlockSpan
from cardiobus.runtime.data_dir import DataDir
from cardiobus.runtime.messages import Block, Stream
from cardiobus.runtime.process import Process
from cardiobus.services.gateway.access.certificate import made_path
from cardiobus.services.gateway.access.tokens import Tokens
from cardiobus.services.gateway.service import Gateway
from cardiobus.services.gateway.threads import on_loop_of
from support import wait_for

ECG = Signal(500.0, (Channel("II"),))
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def stream_of(subject, signal=ECG):
    return Stream(
        hashlib.sha256(subject.encode()).hexdigest()[:16], subject, "sim", signal, 0.0, "run", False, 0.0
    )


def multipart(files):
    """The body and headers of an upload of {name: bytes}."""
    head = '--cut\r\nContent-Disposition: form-data; name="file"; filename="{}"\r\n\r\n'
    parts = [head.format(name).encode() + content + b"\r\n" for name, content in files.items()]
    return {
        "body": b"".join(parts) + b"--cut--\r\n",
        "headers": {"Content-Type": "multipart/form-data; boundary=cut"},
    }


class Client:
    """Always connects on loopback. It trusts no certificate but the instance's own."""

    def __init__(self, url, data, certificate=None):
        self.data, self.port, self.scheme = data, urlsplit(url).port, urlsplit(url).scheme
        self.url = f"{self.scheme}://127.0.0.1:{self.port}/"
        self.tls = self.scheme == "https" and ssl.create_default_context(
            cafile=certificate or made_path(data)
        )
        self._made = 0

    @classmethod
    def of(cls, run):
        """For a `live.Instance`."""
        url = wait_for(lambda: run.status().get("gateway", {}).get("info", {}).get("url"), "the page", 200)
        return cls(url, run.data)

    def token(self, role="operator", subjects=None, name=None):
        self._made += 1
        return Tokens(self.data).create(name or f"{role}-{self._made}", role, subjects)[1]

    def connect(self, source="127.0.0.1"):
        options = {"timeout": 200, "source_address": (source, 0)} | (
            {"context": self.tls} if self.tls else {}
        )
        kind = http.client.HTTPSConnection if self.tls else http.client.HTTPConnection
        return kind("127.0.0.1", self.port, **options)

    def request(self, method, path, body=None, *, token=None, headers=None):
        """A `body` that is not bytes is sent as JSON."""
        headers = (headers or {}) | ({"Authorization": f"Bearer {token}"} if token else {})
        connection = self.connect()
        try:
            connection.request(
                method, path, body if isinstance(body, bytes | None) else json.dumps(body), headers
            )
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path, token=None):
        answer = self.request("GET", path, token=token)
        assert answer.status == 200, answer
        return answer.json

    def command(self, command, token=None, **arguments):
        return self.request("POST", f"/api/commands/{command}", arguments, token=token)

    def receive(self, path, enough, token=None):
        """A WebSocket's messages, until `enough(messages)` or its end."""

        async def listen():
            messages, headers = [], {"Authorization": f"Bearer {token}"} if token else {}
            async with (
                asyncio.timeout(200),
                aiohttp.ClientSession(self.url, headers=headers) as session,
                session.ws_connect(path, ssl=self.tls or True, max_msg_size=0) as websocket,
            ):
                async for message in websocket:
                    messages.append(message.json() if isinstance(message.data, str) else message.data)
                    if enough(messages):
                        break
            return messages

        return _in_own_loop(listen())


def _in_own_loop(coroutine):
    """Playwright keeps a loop running in the test's own thread."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


class Served(Client):
    """`settings` are those of [gateway]. Leaving the `with` block stops it; its state stays in `folder`."""

    def __init__(self, folder, **settings):
        data = DataDir.at(folder / "data")
        data.create()
        manifest = plan(parse_config({"gateway": {"port": 0} | settings}, "test"), None, folder)
        program = next(program for program in manifest.programs if program.service == "gateway")
        self.process = Process(data, manifest, program.process)
        self.gateway = Gateway(self.process, program)
        self.process.workers.append(self.gateway)
        self._thread = threading.Thread(target=self.process.run, daemon=True)
        self._thread.start()
        super().__init__(self.gateway.url, data, settings.get("certificate"))

    def on_bus(self, work):
        """Do something on the gateway's own thread."""
        return _in_own_loop(on_loop_of(self.process, work))

    def advertise(self, subject):
        """A stream of the subject begins, as if a source had said so."""
        stream = stream_of(subject)
        self._deliver(
            "heads", "raw", Heads(publisher=subject, next={}, about={stream.id: Raw(encode(stream))})
        )
        return stream

    def classify(self, subject, event):
        """The classifier's next block for the subject."""
        stream = self.advertise(subject)
        seq = self.gateway.subscriber.cursors["rhythm", stream.id].next
        block = Block(0, 1000, 500.0, self.gateway.clock.now(), events=[event])
        self._deliver(BATCH, "rhythm", [BlockSpan.single(stream.id, seq, block)])

    def raise_alarm(self, subject, label):
        """Returns its id."""
        self.classify(subject, Onset(t=1.0, decided=2.0, label=label, confidence=1.0, evidence="made up"))
        return next(
            each.id for each in self.on_bus(self.gateway.live.alarms.by_urgency) if each.label == label
        )

    def _deliver(self, topic, subject, body):
        frame = unpack(pack(topic, subject, "", NOTICE, 0.0, body))
        self.on_bus(lambda: self.process.dispatch(frame))
        self.on_bus(self.gateway.consume)

    def close(self):
        self.process.stop()
        self._thread.join()
        self.process.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def osc_message(command, *values):
    message = OscMessageBuilder(f"/cardiobus/{command}")
    for value in values:
        message.add_arg(value)
    return message.build().dgram


class OscController(socket.socket):
    """A tablet at one of the loopback addresses."""

    def __init__(self, port, address="127.0.0.1"):
        super().__init__(type=socket.SOCK_DGRAM)
        self.settimeout(200)
        self.bind((address, 0))
        self.connect(("127.0.0.1", port))

    def order(self, command, *values):
        self.send(osc_message(command, *values))

    def hear(self):
        message = OscMessage(self.recv(65_536))
        return [message.address, *message.params]
