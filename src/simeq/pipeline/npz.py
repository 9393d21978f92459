"""Saves simeq's own dataclasses as an `.npz` file: JSON for the structure, and flat arrays. There are no pickles."""

import json
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from io import BytesIO
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from simeq.errors import SimeqError
from simeq.pipeline.atomic_files import atomically
from simeq.shared.cache_format import FORMAT_MARK, FORMAT_VERSION

_PLAIN = (str, float, int, bool)
_NESTED = (list, dict)


def save(path: Path, value: Any) -> None:
    with atomically(path) as partial:
        _write(partial, value)


def load(path: Path) -> Any:
    try:
        contents = _contents(path)
    except (EOFError, KeyError, ValueError, zipfile.BadZipFile):
        path.unlink()
        raise SimeqError(
            f"the cached file {path} was damaged, and has been removed. Run again to rebuild it."
        ) from None
    return _value(*contents)


def as_bytes(value: Any) -> np.ndarray:
    """What its file would hold."""
    _write(buffer := BytesIO(), value)
    return np.frombuffer(buffer.getvalue(), dtype=np.uint8)


def from_bytes(content: np.ndarray) -> Any:
    return _value(*_contents(BytesIO(content.data)))


def _write(target: Path | BytesIO, value: Any) -> None:
    encoder = _Encoder()
    root = encoder.encode(value)
    text = json.dumps({"format": FORMAT_VERSION, "objects": encoder.objects, "root": root}, check_circular=False)
    members = {dtype: np.concatenate(parts) for dtype, parts in encoder.arrays.items()}
    with zipfile.ZipFile(target, "w") as archive:
        archive.comment = FORMAT_MARK
        for name, array in {"json": np.frombuffer(text.encode(), dtype=np.uint8), **members}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _contents(source: Path | BytesIO) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    with np.load(source, allow_pickle=False) as archive:
        arrays = dict(archive)
    document = json.loads(arrays.pop("json").tobytes())
    if document["format"] != FORMAT_VERSION:
        raise ValueError(document["format"])
    return document, arrays


def _value(document: dict[str, Any], arrays: dict[str, np.ndarray]) -> Any:
    objects: list[Any] = []
    for record in document["objects"]:
        kind, *values = _decode(record, objects, arrays)
        objects.append(_dataclass(kind)(*values))
    return _decode(document["root"], objects, arrays)


class _Encoder:
    """An object that is shared, as a grid's terms are, is stored once."""

    def __init__(self) -> None:
        self.objects: list[list[Any]] = []
        self.arrays: dict[str, list[np.ndarray]] = defaultdict(list)
        self._sizes: dict[str, int] = defaultdict(int)
        self._seen: dict[int, dict[str, int]] = {}

    def encode(self, value: Any) -> Any:
        if (known := self._seen.get(id(value))) is not None:
            return known
        if value is None or isinstance(value, _PLAIN):
            return value
        if isinstance(value, tuple):
            return self._each(value)
        if isinstance(value, list):
            return {"list": self._each(value)}
        if isinstance(value, dict):
            return {"dict": [self._each(value), self._each(value.values())]}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            return self._array(value)
        kind: Any = type(value)
        name, field_names = _described(kind)
        values = self._each([getattr(value, field) for field in field_names])
        self.objects.append([name, *values])
        return self._seen.setdefault(id(value), {"object": len(self.objects) - 1})

    def _each(self, items: Iterable[Any]) -> list[Any]:
        return [item if item is None or type(item) in _PLAIN else self.encode(item) for item in items]

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype == object:
            return {"texts": array.tolist()}
        dtype = _name_of(array.dtype)
        self.arrays[dtype].append(array.ravel())
        self._sizes[dtype] += array.size
        return {"array": [dtype, self._sizes[dtype] - array.size, array.shape]}


@cache
def _described(kind: Any) -> tuple[str, list[str]]:
    return f"{kind.__module__}:{kind.__name__}", [field.name for field in fields(kind)]


@cache
def _name_of(dtype: np.dtype) -> str:
    return dtype.name


@cache
def _dataclass(name: str) -> Any:
    module, _, kind = name.partition(":")
    is_ours = module.startswith("simeq.") and "__" not in module
    found = getattr(import_module(module), kind, None) if is_ours else None
    if not is_dataclass(found):
        raise SimeqError(f"a cached file names {name}, which is not a record of simeq. Delete the results folder.")
    return found


def _decode(value: Any, objects: list[Any], arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return tuple([_decode(item, objects, arrays) if type(item) in _NESTED else item for item in value])
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "object":
        return objects[content]
    if tag == "array":
        dtype, start, shape = content
        return arrays[dtype][start : start + prod(shape)].reshape(shape)
    if tag == "texts":
        return np.array(content, dtype=object)
    items = _decode(content, objects, arrays)
    return dict(zip(*items, strict=True)) if tag == "dict" else list(items)
