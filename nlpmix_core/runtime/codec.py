"""Frozen dataclasses to and from strict JSON values, guided by their type hints.

JSON has no NaN or infinity, so those become {"$float": "nan"}. An array becomes {"$array": dtype, "shape", "data"},
its little-endian bytes in base 64. Nothing in a plain value names a class: only the hints decide what is built.
"""

import base64
import dataclasses
import math
import re
import types
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints, overload

import numpy as np

from nlpmix_core.errors import InputError

T = TypeVar("T")
_ARRAY_DTYPES = re.compile(r"\|[biu]1|<[iuf][248]")


def to_plain(value: Any) -> Any:
    """Turn a value into one that `json.dumps(..., allow_nan=False)` accepts."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": str(value)}
    if isinstance(value, np.ndarray):
        dtype = value.dtype.newbyteorder("<").str
        if _ARRAY_DTYPES.fullmatch(dtype):
            data = base64.b64encode(value.astype(dtype).tobytes()).decode("ascii")
            return {"$array": dtype, "shape": list(value.shape), "data": data}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: to_plain(getattr(value, field.name)) for field in dataclasses.fields(value) if field.init}
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: to_plain(item) for key, item in value.items()}
    raise TypeError(f"No plain form for {value!r}")


@overload
def from_plain(cls: type[T], plain: Any) -> T: ...
@overload
def from_plain(cls: Any, plain: Any) -> Any: ...
def from_plain(cls: Any, plain: Any) -> Any:
    """Build `cls` from its plain form. Missing fields take their defaults; anything else amiss is an InputError.

    A union takes the first of its members that fits.
    """
    return _build(cls, plain, getattr(cls, "__name__", "value"))


def _build(hint: Any, plain: Any, where: str) -> Any:
    origin, members = get_origin(hint) or hint, get_args(hint)
    if hasattr(origin, "__value__"):  # A type alias, as NDArray is in newer NumPy.
        return _build(origin.__value__, plain, where)
    if hint is Any:
        return plain
    if origin in (Union, types.UnionType):
        return _build_union(members, plain, where)
    if origin is Literal:
        if any(type(plain) is type(member) and plain == member for member in members):
            return plain
    elif hint is float:
        return _build_float(plain, where)
    elif hint in (bool, int, str, types.NoneType):
        if type(plain) is hint:
            return plain
    elif origin is np.ndarray:
        return _build_array(plain, where)
    elif origin in (tuple, list):
        if isinstance(plain, list | tuple):
            hints = members[:1] * len(plain) if origin is list or members[-1] is Ellipsis else members
            if len(hints) == len(plain):
                return origin(_build(hints[i], item, f"{where}[{i}]") for i, item in enumerate(plain))
    elif origin in (dict, Mapping):
        if isinstance(plain, dict):
            return {key: _build(members[1], item, f"{where}.{key}") for key, item in plain.items()}
    elif dataclasses.is_dataclass(hint):
        return _build_dataclass(hint, plain, where)
    else:
        raise TypeError(f"No plain form for {hint!r}")
    raise _mismatch(where)


def _build_union(members: tuple[Any, ...], plain: Any, where: str) -> Any:
    if type(plain) in members and not isinstance(plain, dict | list):  # 4 stays whole in `float | int`.
        return plain
    errors = []
    for member in members:
        try:
            return _build(member, plain, where)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _build_float(plain: Any, where: str) -> float:
    if type(plain) is float or (type(plain) is int and abs(plain) < 1e308):
        return float(plain)
    if plain in ({"$float": "nan"}, {"$float": "inf"}, {"$float": "-inf"}):
        return float(plain["$float"])
    raise _mismatch(where)


def _build_array(plain: Any, where: str) -> np.ndarray:
    try:
        if not _ARRAY_DTYPES.fullmatch(plain["$array"]):
            raise ValueError(plain["$array"])
        values = np.frombuffer(base64.b64decode(plain["data"], validate=True), dtype=plain["$array"])
        return values.reshape(tuple(plain["shape"])).astype(values.dtype.newbyteorder("="))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise _mismatch(where) from error


def _build_dataclass(cls: Any, plain: Any, where: str) -> Any:
    hints = _field_hints(cls)
    if not isinstance(plain, dict) or not plain.keys() <= hints.keys():
        raise _mismatch(where)
    values = {name: _build(hints[name], item, f"{where}.{name}") for name, item in plain.items()}
    try:
        return cls(**values)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise _mismatch(where) from error


@cache
def _field_hints(cls: Any) -> dict[str, Any]:
    hints = get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls) if field.init}


def _mismatch(where: str) -> InputError:
    return InputError(
        f"The saved value of {where} is not of the kind expected: the file is damaged, or comes from a newer nlpmix. "
        "Use another copy, or update nlpmix."
    )
