"""Turns a job that holds arrays into a request body, without copying large arrays."""
from __future__ import annotations

import io
import json
import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

Chunk = Union[bytes, memoryview]

# Arrays under these keys are coordinates or settings. Any other array travels as a file.
PLAIN_KEYS = {"grid", "outputs", "periodic", "report", "parameters", "at", "scale", "offset",
              "shape"}
# These keys hold a field for each axis, or each pair, which may come stacked along first axes.
STACKED_AXES = {"gradient": 1, "vector": 1, "tensor": 2}
# These keys hold rows of numbers. Few rows stay in the text, where a fault can point at one.
TABLE_KEYS = {"probes", "spheres", "polygon"}
MOST_ROWS_AS_TEXT = 100
MOST_BYTES_TO_JOIN = 1 << 20  # copying this much costs less than sending it in pieces


@dataclass(frozen=True)
class Body:
    content_type: str
    chunks: list[Chunk]


def encode(job: Mapping[str, Any], files: Mapping[str, Any]) -> Body:
    if not isinstance(job, Mapping):
        raise TypeError(f"a job is a dict, not {type(job).__name__}; read a file with json.load")
    parts = _Parts(files)
    text = json.dumps(parts.extract(job, "", plain=False)).encode()
    if not parts.contents:
        return Body("application/json", [text])
    boundary = secrets.token_hex(16)
    chunks: list[Chunk] = []
    for name, contents in [("job", [text]), *parts.contents.items()]:
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"\r\n\r\n'
        chunks += [head.encode(), *contents, b"\r\n"]
    chunks.append(f"--{boundary}--\r\n".encode())
    if sum(map(len, chunks)) <= MOST_BYTES_TO_JOIN:
        chunks = [b"".join(chunks)]
    return Body(f"multipart/form-data; boundary={boundary}", chunks)


class _Parts:
    def __init__(self, files: Mapping[str, Any]) -> None:
        self.contents: dict[str, list[Chunk]] = {}
        # By id. Holding each value keeps its id from being reused.
        self._named: dict[int, tuple[str, Any]] = {}
        for name, value in files.items():
            if any(character in name for character in '"\r\n'):
                raise ValueError(f"the file name {name!r} may not hold a quote or a line break")
            self.contents[name] = _npy(Path(value) if isinstance(value, str) else value, name)

    def extract(self, value: Any, pointer: str, plain: bool, stacked: int = 0) -> Any:
        """`value` as JSON, with each array of samples moved to a part."""
        if isinstance(value, Mapping):
            return dict(self._member(key, item, pointer, plain) for key, item in value.items())
        if isinstance(value, (list, tuple)) or (stacked and _is_array(value)):
            # A list of rows is one array, so its rows cannot be parts.
            return [self.extract(item, f"{pointer}/{index}",
                                 plain or not (stacked or isinstance(item, Mapping)),
                                 max(stacked - 1, 0))
                    for index, item in enumerate(value)]
        if not plain and _is_samples(value):
            return {"file": self._add(value, pointer)}
        if hasattr(value, "__array__"):
            return _numbers(value, pointer).tolist()
        if value is None or isinstance(value, (str, int, float)):
            return value
        raise TypeError(f"{pointer}: cannot send a {type(value).__name__}; "
                        "give a number, a formula as text, or an array of samples")

    def _member(self, key: Any, value: Any, parent: str, plain: bool) -> tuple[str, Any]:
        key = str(int(key) if isinstance(key, (np.integer, np.bool_, bool)) else key)  # a label
        pointer = f"{parent}/{key}"
        if key in ("values", "file") and _is_samples(value):
            return "file", self._add(value, pointer)
        if key in TABLE_KEYS and (isinstance(value, (list, tuple)) or _is_array(value)):
            table = _large_table(value)
            return key, self.extract(value if table is None else table, pointer, table is None)
        return key, self.extract(value, pointer, plain or key in PLAIN_KEYS,
                                 STACKED_AXES.get(key, 0))

    def _add(self, value: Any, pointer: str) -> str:
        """Names the part after its first place in the job, which the server's messages quote."""
        if id(value) not in self._named:
            ending = "".join(Path(value).suffixes) if isinstance(value, os.PathLike) else ".npy"
            name = "".join(c if c.isalnum() or c == "_" else "." for c in pointer[1:] + ending)
            while name in self.contents:
                name = "_" + name
            self.contents[name] = _npy(value, pointer)
            self._named[id(value)] = name, value
        return self._named[id(value)][0]


def _is_array(value: Any) -> bool:
    return hasattr(value, "__array__") and np.ndim(value) > 0


def _is_samples(value: Any) -> bool:
    return isinstance(value, os.PathLike) or _is_array(value)


def _large_table(rows: Any) -> NDArray[np.float64] | None:
    """None for few rows, or for rows that are ragged or hold formulas."""
    try:
        return np.asarray(rows, np.float64) if len(rows) > MOST_ROWS_AS_TEXT else None
    except (TypeError, ValueError):
        return None


def _numbers(value: Any, place: str) -> NDArray[Any]:
    array: NDArray[Any] = np.asarray(value)
    if array.dtype.kind not in "biufU":
        raise TypeError(f"{place}: an array must hold real numbers, not {array.dtype}")
    if array.dtype.kind == "f" and array.dtype.itemsize > 8:
        array = array.astype(np.float64)
    if isinstance(value, np.ma.MaskedArray) and np.any(value.mask):
        array = np.where(value.mask, np.nan, array)
    return array


def _npy(value: Any, place: str) -> list[Chunk]:
    if isinstance(value, os.PathLike):
        return [Path(value).read_bytes()]
    if isinstance(value, bytes):
        return [value]
    array = _numbers(value, place)
    fortran = array.flags.f_contiguous and not array.flags.c_contiguous
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(  # type: ignore[no-untyped-call]
        header, {"descr": array.dtype.str, "fortran_order": fortran, "shape": array.shape})
    return [header.getvalue(), array.ravel("F" if fortran else "C").view(np.uint8).data]
