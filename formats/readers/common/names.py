"""What the name of a column says about it."""

import re
from collections.abc import Sequence
from typing import Literal

from .contents import Column, ReadOptions, UnreadableFile

Role = Literal["ecg", "pcg", "other"]

MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}
MILLIVOLTS |= {"volt": 1e3, "millivolt": 1.0, "microvolt": 1e-3, "мкв": 1e-3, "мв": 1.0}
SECONDS = {
    name: size
    for size, names in {
        1.0: "s sec secs second seconds sek seg",
        1e-3: "ms msec millis millisec millisecond milliseconds",
        1e-6: "us µs μs usec micros microsec microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
        60.0: "min minutes",
    }.items()
    for name in names.split()
}
CLOCK = "clock"
"""The unit of a column of dates or times of day, which are read as seconds."""
SECONDS[CLOCK] = 1.0
LISTED, LONGEST = 16, 200


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


ECG = re.compile(
    r"e[ck]g|экг|心电|心電|ele[ck]tro[ck]ardio|^(lead|ableitung)[ _-]*\w+$"
    r"|^(ml ?|d)?i{1,3}$|^(av[rlf]|m?v[1-9]r?|ml[1-5]|mcl\d?|c[cms][1-6])$",
    re.IGNORECASE,
)
PCG = re.compile(r"pcg|phono|stetho|heart.?sound", re.IGNORECASE)
INTERVAL = _words(
    r"r[ _-]?r[is]?|rrs?(int\w*|data|ms|values?|series|list|times?)|ibis?|ibi(ms|data)|nni?|ppi|pp.?interval"
    r"|inter.?beat\w*|^intervals?|r.?to.?r"
)
TIME = _words(
    r"\w*time|time\w*|^ts?|elapsed|stamp|clock|zeit\w*|tiempo|temps|tempo|tijd|czas|время|时间|時間"
    r"|^(ms|s|secs?|seconds?|millis|milliseconds?|micros|microseconds?)$|sample.interval"
)
OTHER = _words(
    r"e[emo]g|eda|gsr|ppg|bvp|pleth|resp\w*|rsp|pzt|abp|art|bp|cvp|pap|s[ap]o2|temp|temperature|acc|accel\w*"
    r"|gyro\w*|mag|lux|hr|bpm|rate|pulse|status|markers?|trigger|events?|annotations?|labels?|peaks?|quality"
    r"|battery|index|counter|n?seqn?|sequence|lead.?off|phase|onsets|offsets"
    r"|\w*flow|pressure|volume\w*|force|breath\w*|thora\w+|thor|abdo\w*|snore|position|airway|et.?co2|stim\w*"
    r"|heart.?rate|sample.?index|conductance|fp[12z]|[fcpo]z"
)
PPG = _words(r"ppg|bvp|pleth|(photo)?pleth[yi]smo\w+|(finger.?|blood.?volume.?)?pulse(.?wave)?")
BREATHING = _words(r"resp|respirat\w+|rsp|pzt|breath(ing)?|atmung|thor|thora(x|cic)|abdo(men|minal)?")
SKIN = _words(r"eda|gsr|conductance")
TRIGGER = _words(
    r"^(markers?|mark|triggers?|trig|ttl|events?|event.?(code|id|marker)|marker.?channel|stim|status)$|^digital"
    r"|^(condition|task)$"
)
COMMENT = _words(r"markers?|triggers?|events?|annotations?|comments?|labels?|notes?|condition|phase|task")
RATE = _words(
    r"(sampl|acquisition|record|data)\w*[ _-]*(rate|freq[a-z]*)(_?hz)?|f_?s|s_?r|s_?rate|s_?freq|messrate"
    r"|abtast\w*|[eé]chantillonnage|muestreo|amostragem|campionamento|采样率|^\W*(rate|freq|frequency)"
)
LEAD_II = _words(r"(ml ?|d)?ii")


def role(column: Column) -> Role | None:
    """What the format or the name says that a column holds."""
    name = column.name[:LONGEST].strip()
    if column.kind == "ecg" or column.kind == "pcg":
        return column.kind
    if column.kind:
        return "other"
    if PCG.search(name):
        return "pcg"
    if OTHER.search(name) or INTERVAL.search(name) or TIME.search(name) or companion(column):
        return "other"
    return "ecg" if ECG.search(name) else None


def companion(column: Column) -> Literal["ppg", "resp", "other"] | None:
    """The kind of a column that is read beside the heart's: a pulse, breathing or skin conductance.

    What was derived from one, such as `PPG_Rate`, is none.
    """
    if column.kind == "ppg" or column.kind == "resp":
        return column.kind
    name = column.name[:LONGEST]
    rest = SKIN.sub("", BREATHING.sub("", PPG.sub("", name)))
    if column.kind or any(each.search(rest) for each in (OTHER, INTERVAL, TIME, ECG)):
        return None
    return (
        "ppg" if PPG.search(name) else "resp" if BREATHING.search(name) else "other" if rest != name else None
    )


def millivolts(unit: str) -> float | None:
    return MILLIVOLTS.get(unit.replace(" ", "").lower().removesuffix("s"))


def seconds(unit: str) -> float | None:
    """The length of a unit of time, which may carry a factor: `ms`, `0.002 sec`."""
    found = re.fullmatch(r"(\d*\.?\d+(?:e-?\d+)?)?\s*(\w+)", unit.strip().lower())
    return float(found[1] or 1) * SECONDS[found[2]] if found and found[2] in SECONDS else None


def with_unit(title: str) -> Column:
    """The column for a title such as `ecg [uV]`, `Time (s)` or `rr_ms`."""
    title = " ".join(title[:LONGEST].split())
    found = re.fullmatch(r"(.+?) ?[\[(]([^\[\]()]*)[\])]", title)
    if found and (millivolts(found[2]) or seconds(found[2])):
        return Column(found[1], found[2])
    last = re.split(r"[ _/.,-]|(?<=[a-z])(?=[MNU]s$|Sec|Mi[lc])", title)[-1]
    is_lead = title.upper() == "V"
    return Column(title, last if (millivolts(last) or seconds(last)) and not is_lead else "")


def find(columns: Sequence[Column], wanted: str) -> list[int]:
    """The columns that `--channel` names. A bare number is a position; `name=1` reaches a column called 1."""
    names = [column.name.strip().casefold() for column in columns]
    kinds = [companion(column) or role(column) for column in columns]
    whole = wanted.strip().casefold()
    found = []
    for word in [whole] if whole in names else [part.strip() for part in whole.split(",")]:
        name = word.removeprefix("name=")
        if word.isdecimal() and int(word) < len(columns):
            found.append(int(word))
        elif name in names or (name := with_unit(name).name) in names:
            found.append(names.index(name))
        elif word in kinds:
            found += [i for i, kind in enumerate(kinds) if kind == word]
        else:
            raise UnreadableFile(f"it has no channel {word!r}. Choose from: {listing(columns)}.")
    return list(dict.fromkeys(found))


def listing(columns: Sequence[Column]) -> str:
    listed = ", ".join(f"{i} {column.name!r}" for i, column in enumerate(columns[:LISTED]))
    return listed + ", ..." * (len(columns) > LISTED)


def leading(columns: Sequence[Column], rates: Sequence[float], request: ReadOptions) -> int:
    """Where a file has several rates, the column whose rate it is read at."""
    if request.channel is not None:
        return find(columns, request.channel)[0]
    kinds = [companion(column) or role(column) for column in columns]
    preference = {"ecg": 5, "pcg": 4, "ppg": 3, None: 2, "resp": 1, "other": 0}
    return max(
        range(len(columns)),
        key=lambda i: (bool(request.kind) and kinds[i] == request.kind, preference[kinds[i]], rates[i]),
    )
