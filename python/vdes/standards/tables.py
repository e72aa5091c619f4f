"""The TOML tables that ship with the package."""

import tomllib
from pathlib import Path
from typing import Any


def rows(folder: str) -> dict[str, dict[str, Any]]:
    """Every table of every file in ``data/<folder>``, each over its file's ``defaults``."""
    merged: dict[str, dict[str, Any]] = {}
    for path in sorted((Path(__file__).parent / "data" / folder).glob("*.toml")):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        shared = tables.pop("defaults", {})
        merged |= {name: shared | row for name, row in tables.items()}
    return merged
