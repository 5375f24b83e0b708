"""Feeds mutated samples to our parsers: `python tests/fuzz.py [SECONDS] [TARGET...]`.

The targets share the seconds, which are processor time. A parser may take an input or refuse it in its own
way. Any other exception, a numeric warning, or going past the limits below is a fault, and its input is kept.
Input number N of a target is always the same; $FUZZ_SEED gives others.
"""

import logging
import os
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from random import Random

from support.parsers import TARGETS

MAX_BYTES = 2 * 2**30
MAX_INPUT_S = 3.0
HEAD_BYTES = 1500
BYTES = [b"\0", b"\xff" * 8, b"\0" * 8, b"\xff\xff\xff\x7f", b"\0\0\xc0\x7f", b"\x7f\xf8", b"\x91" * 2000]
BYTES += [bytes([sign]) for sign in b"\n\r\t \"'#,.:;=+-[]{}$%/\x80"] + ["\u00e9\u0663\u2028".encode()]
WORDS = b'0 -1 1 0.5 65536 4294967296 1e-320 1e39 1e308 1e999 nan inf -inf true null "" [] {} [[]]'.split()
WORDS += [b"", b"9" * 30, b"9" * 5000, b"1979-05-27", b'"\\n"', b'"\\u0000"']
TOKEN = re.compile(rb'"[ -!#-~]*"|[0-9.]+|[A-Za-z_]{2,}')


class TooSlow(BaseException):
    """Not an Exception, so that no parser takes it for damage."""


def mutated(sample, random):
    data = bytearray(sample)
    for _ in range(random.choice([1, 1, 2, 4])):
        # Most of a format's structure is at its beginning.
        at = random.randrange(min(len(data), random.choice([HEAD_BYTES, len(data)])) + 1)
        span, piece = slice(at, at + random.choice([1, 2, 8, 64])), random.choice(BYTES)
        match random.randrange(10):
            case 0 | 1 if at < len(data):
                data[at] ^= 1 << random.randrange(8)
            case 2:
                data[at : at + len(piece)] = piece
            case 3:
                data[at:at] = random.choice([piece, data[span] * random.choice([1, 40])])
            case 4:
                del data[random.choice([span, slice(at, None)])]
            case 5 | 6 | 7 if token := TOKEN.search(bytes(data), at):
                word = random.choice(WORDS)
                data[slice(*token.span())] = random.choice([word, word.ljust(len(token[0]))])
            case _:
                data[at : at + 1] = random.randbytes(1)
    return bytes(data)


def fault_in(parse, data):
    """What went wrong and where in our code, or None."""
    signal.setitimer(signal.ITIMER_PROF, MAX_INPUT_S)
    try:
        parse(data)
    except (Exception, TooSlow) as error:
        steps = traceback.extract_tb(error.__traceback__)[1:]
        ours = [step for step in steps if sys.prefix not in step.filename and step.filename != __file__]
        step = [step for step in ours if sys.base_prefix not in step.filename][-1]
        return f"{type(error).__name__} at {Path(step.filename).name}:{step.lineno}", str(error)[:200]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def fuzz(name, seconds, folder):
    """Prints each kind of fault once, and returns how many kinds there were."""
    samples = list(TARGETS[name](folder))
    for sample, parse in samples:
        assert parse(sample), f"{name} refuses its own sample {sample[:80]}"
    random, faults, count = Random(os.environ.get("FUZZ_SEED", "") + name), set(), 0
    deadline = time.process_time() + seconds
    while count < len(samples) or time.process_time() < deadline:
        sample, parse = samples[count % len(samples)]
        data, count = mutated(sample, random), count + 1
        if (fault := fault_in(parse, data)) and fault[0] not in faults:
            faults.add(fault[0])
            with tempfile.NamedTemporaryFile(prefix=f"fuzz-{name}-{count}-", delete=False) as kept:
                kept.write(data)
            print(f"  {fault[0]}: {fault[1]!r}, from {kept.name}")
    print(f"{name}: {count} inputs, {len(faults)} kinds of fault", flush=True)
    return len(faults)


def too_slow(*_):
    raise TooSlow(f"over {MAX_INPUT_S:g} s")


def main(seconds="60", *names):
    if not re.fullmatch(r"\d+(\.\d*)?", seconds) or set(names) - set(TARGETS):
        return f"Usage: python tests/fuzz.py [SECONDS] [TARGET...], with targets among: {', '.join(TARGETS)}."
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    signal.signal(signal.SIGPROF, too_slow)
    warnings.simplefilter("error", RuntimeWarning)
    logging.disable()
    names, faults = names or list(TARGETS), 0
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            faults += fuzz(name, float(seconds) / len(names), Path(folder))
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
