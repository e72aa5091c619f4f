"""JSON as we write it."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any


def to_plain(value: Any) -> Any:
    """`value` in the types that JSON has. It has no infinity and no NaN: they become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(value: Any, indent: int | None = None) -> str:
    return json.dumps(to_plain(value), indent=indent)
