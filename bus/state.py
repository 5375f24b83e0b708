"""Serialisation of a stage's state to msgpack (`freeze`) and back (`thaw`).

This is not pickle: thawing calls nothing. It only fills blank instances of classes from packages that the
caller trusts. An object with a method `__freeze__` gives the attributes to keep.
"""

import sys
from collections import deque
from collections.abc import Sequence
from enum import Enum
from importlib import import_module
from typing import Any, NamedTuple

import msgspec
import numpy as np

_SCALARS = (type(None), bool, int, float, str, bytes)
_CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
# numpy raises SyntaxError for some names of types that it cannot read.
_DAMAGE = (
    msgspec.DecodeError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
    OverflowError,
    SyntaxError,
    ImportError,
)


class _Thawing(NamedTuple):
    trusted: tuple[str, ...]
    imports: bool
    objects: list[Any]


def freeze(value: Any) -> bytes:
    """Raises TypeError for what is not plain data. Two references to one object thaw as two objects."""
    return msgspec.msgpack.encode(_flatten(value))


def thaw(
    frozen: bytes, trusted: Sequence[str], imports: bool = False, objects: list[Any] | None = None
) -> Any:
    """`trusted` names the packages whose classes may appear. Raises ValueError for anything else.

    Their modules must be loaded already, unless `imports`. Each object is also appended to `objects`.
    """
    thawing = _Thawing(tuple(f"{name}." for name in trusted), imports, [] if objects is None else objects)
    try:
        return _build(msgspec.msgpack.decode(frozen), thawing)
    except _DAMAGE as error:
        raise ValueError(f"damaged state: {error!r}") from error


def _flatten(value: Any) -> Any:
    kind = type(value)
    if kind in _SCALARS:
        return value
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.hasobject:
            raise TypeError("an array of objects is not plain data")
        layout = value.dtype.descr if value.dtype.names else value.dtype.str
        return ["array" if isinstance(value, np.ndarray) else "scalar", layout, value.shape, value.tobytes()]
    if kind in _CONTAINERS.values():
        return [kind.__name__, [_flatten(item) for item in value]]
    if kind is deque:
        return ["deque", [_flatten(item) for item in value], value.maxlen]
    if kind is dict:
        return ["dict", [[_flatten(key), _flatten(item)] for key, item in value.items()]]
    if kind is np.random.Generator:
        return ["random", msgspec.json.encode(value.bit_generator.state)]
    fields = {name: _flatten(item) for name, item in _fields(value).items()}
    return ["object", kind.__module__, kind.__qualname__, fields]


def _fields(value: Any) -> dict[str, Any]:
    if hasattr(type(value), "__freeze__"):
        return dict(value.__freeze__())
    if isinstance(value, msgspec.Struct):
        return msgspec.structs.asdict(value)
    if isinstance(value, Enum):
        return {"name": value.name}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return dict(value._asdict())
    slots = [name for kind in type(value).__mro__ for name in getattr(kind, "__slots__", ())]
    constructor: object = type(value).__new__
    if constructor is not object.__new__ or not (slots or hasattr(value, "__dict__")):
        raise TypeError(f"a {type(value).__name__} is not plain data")
    return {name: getattr(value, name) for name in slots} | getattr(value, "__dict__", {})


def _build(flat: Any, thawing: _Thawing) -> Any:
    if type(flat) is not list:
        return flat
    match flat:
        case [("array" | "scalar") as form, layout, shape, data]:
            dtype = np.dtype(layout if isinstance(layout, str) else [tuple(part) for part in layout])
            array = np.frombuffer(data, dtype).reshape(shape).copy()
            return array if form == "array" else array[()]
        case ["deque", items, bound]:
            return deque((_build(item, thawing) for item in items), bound)
        case ["dict", pairs]:
            return {_build(key, thawing): _build(item, thawing) for key, item in pairs}
        case ["random", state]:
            generator = np.random.default_rng()
            generator.bit_generator.state = msgspec.json.decode(state)
            return generator
        case ["object", module, name, fields]:
            built = {key: _build(item, thawing) for key, item in fields.items()}
            thawing.objects.append(_fill(_trusted_class(module, name, thawing), built))
            return thawing.objects[-1]
    container, items = flat
    return _CONTAINERS[container](_build(item, thawing) for item in items)


def _trusted_class(module: str, name: str, thawing: _Thawing) -> Any:
    if thawing.imports and f"{module}.".startswith(thawing.trusted):
        import_module(module)
    kind: Any = sys.modules.get(module)
    for part in name.split("."):
        kind = vars(kind).get(part) if kind else None
    if not (isinstance(kind, type) and f"{kind.__module__}.".startswith(thawing.trusted)):
        raise ValueError(f"{module}.{name} is not a class that may be thawed")
    return kind


def _fill(kind: Any, fields: dict[str, Any]) -> Any:
    if issubclass(kind, Enum):
        return kind[fields["name"]]
    if issubclass(kind, msgspec.Struct | tuple):
        return kind(**fields)
    instance = object.__new__(kind)
    for name, item in fields.items():
        object.__setattr__(instance, name, item)
    return instance
