"""The weights format: an `.npz` of plain arrays for each model, with a version and its inputs' names."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT = 1
SHIPPED = Path(__file__).with_name("trained")

NamedArrays = dict[str, NDArray[Any]]

_folders = [SHIPPED]
_caches: list[Any] = []


def model(loader: Callable[..., Any]) -> Any:
    """Caches what `loader` builds from weights, until `using` changes where those come from."""
    _caches.append(cache(loader))
    return _caches[-1]


@model
def load(name: str) -> NamedArrays:
    path = next((path for folder in _folders if (path := folder / f"{name}.npz").exists()), SHIPPED / name)
    with np.load(path, allow_pickle=False) as stored:
        if stored.get("format") != FORMAT:
            raise ValueError(f"{path} is not in weights format {FORMAT}. Run `make train`, or reinstall.")
        return dict(stored)


def load_for(name: str, features: Sequence[str]) -> NamedArrays:
    """`features` are the names of the model's inputs, as the code now measures them."""
    stored: NamedArrays = load(name)
    if stored["features"].tolist() != list(features):
        raise ValueError(f"The model {name} was trained on other features. Run `make train`.")
    return stored


def save(folder: Path, name: str, arrays: Mapping[str, Any], features: Sequence[str] = ()) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / f"{name}.npz", format=FORMAT, features=np.array(features, str), **arrays)
    _forget()


@contextmanager
def using(folder: Path) -> Iterator[None]:
    """The models in `folder` replace the shipped ones, as cross-validation needs."""
    _folders.insert(0, folder)
    _forget()
    try:
        yield
    finally:
        _folders.remove(folder)
        _forget()


def _forget() -> None:
    for loader in _caches:
        loader.cache_clear()
