"""`cardiobus emulate`: a record, served as a sensor would."""

import signal
import sys
from contextlib import closing
from itertools import count
from threading import Event
from typing import Annotated

import typer

from ...errors import CardiobusError

PREVIEW_S = 60


def register(app: typer.Typer) -> None:
    app.command()(emulate)


def emulate(
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="bitalino")],
    file: Annotated[str, typer.Argument(metavar="[FILE]", help="A record, or sim:NAME.")] = "sim",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The TCP port; by default a free one.")
    ] = 0,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    pty: Annotated[bool, typer.Option("--pty", help="Be a serial port instead.")] = False,
    channel: Annotated[
        str | None, typer.Option(metavar="N|NAME", help="Counted from 0. By default all ECG leads.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The file's sampling rate, where it does not give it.")
    ] = None,
    gain: Annotated[
        float | None, typer.Option(metavar="X", help="By default 1, or what fits the record into ±1.5 mV.")
    ] = None,
) -> None:
    """Serve a record in a sensor's real protocol, in a loop, until Ctrl-C.

    Prints the word to give to `cardiobus run`. Other BITalino programs can connect as well.

    \b
    Examples:
      cardiobus emulate bitalino 119.hea --port 5000
      cardiobus run bitalino:127.0.0.1:5000
      cardiobus emulate bitalino sim:af --pty
    """
    from ...devices.bitalino.emulator import EmulatedBitalino, InterpolatedSignal, fit, serve
    from ...devices.bitalino.emulator_ports import PtyPort, TcpPort
    from ...formats.opening import open_signal

    if device != "bitalino":
        raise CardiobusError(f"There is no emulator of {device!r}. Write `cardiobus emulate bitalino FILE`.")
    if gain is not None and not 0 < abs(gain) < 1e9:
        raise CardiobusError(f"A gain of {gain:g} will not do. Give a number such as 0.5.")
    reader = open_signal(file, channel, rate)
    if not reader.signal.channels:
        raise CardiobusError(f"{file} holds RR intervals, and a BITalino sends samples. Give an ECG.")
    second = round(reader.signal.rate)
    zero, gain = (0.0, gain) if gain else fit(next(reader.chunks(PREVIEW_S * second)).samples)
    blocks = ((chunk.samples - zero) * gain for _ in count() for chunk in reader.chunks(second))
    board = EmulatedBitalino(InterpolatedSignal(blocks, reader.signal.rate))

    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with closing(PtyPort() if pty else TcpPort(host, port)) as place:
        print(f"bitalino:{place.address}", flush=True)
        print(f"Serving {file}. Try: cardiobus run bitalino:{place.address}", file=sys.stderr)
        if zero or gain != 1:
            print(f"Sending (value - {zero:.3g}) * {gain:.3g}: the board spans ±1.5 mV.", file=sys.stderr)
        serve(board, place, stop)
