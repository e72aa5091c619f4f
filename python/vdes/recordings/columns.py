"""I,Q text, as instruments and spreadsheets export it."""

import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vdes.errors import InputError
from vdes.recordings.recording import CHUNK_SAMPLES, Contents, open_binary
from vdes.text.decoding import encoding_of
from vdes.text.numbers import folded, parse_number, plain
from vdes.units import Samples

_MAX_LINE = 4096
_MAX_HEADER_LINES = 1000
_RATE_KEYS = ("samplerate", "samplingrate", "samprate", "fs", "rate", "clock", "samplingfrequency")
_CENTER_KEYS = ("centerfrequency", "centrefrequency", "center", "inputcenter", "fc", "frequency")
_KNOWN_KEYS = {*_RATE_KEYS, *_CENTER_KEYS, "xdelta"}
_FACT = re.compile(
    r"[#%\s\"]*([A-Za-z _]+)(?:[(\[](\w+(?:/s)?)[)\]])?[\s\"]*[:=,;\t][\s\"]*([^;\t\"]+)"
)
_I_NAMES = ("i", "re", "real", "inphase", "idata", "iv")
_Q_NAMES = ("q", "im", "imag", "imaginary", "quadrature", "qdata", "qv")


def read_columns(path: Path) -> Contents:
    """Rows of I and Q, or of a time or an index before them, or of numbers such as ``1+2j``."""
    header = []
    for _, line in itertools.islice(_lines(path), _MAX_HEADER_LINES):
        if first := _numbers(line):
            break
        header.append(line)
    else:
        raise InputError(f"{path} has no rows that hold only numbers, two or more")
    columns = _columns(header, len(first), path)

    def read() -> Iterator[Samples]:
        lines = itertools.islice(_lines(path), len(header), None)
        while batch := list(itertools.islice(lines, CHUNK_SAMPLES)):
            rows = [_numbers(line) for _, line in batch]
            for (number, line), row in zip(batch, rows, strict=True):
                if len(row) != len(first):
                    raise InputError(
                        f"{path}, line {number}: {line[:40]!r} is not a row of I and Q"
                    )
            yield np.array(rows, np.float32).take(columns, axis=1).view(np.complex64).ravel()

    facts = _facts(header)
    from_interval = 1 / facts["xdelta"] if facts.get("xdelta") else None
    rate_hz = next((facts[key] for key in _RATE_KEYS if key in facts), from_interval)
    return Contents(read, None, rate_hz, next((facts[k] for k in _CENTER_KEYS if k in facts), None))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their numbers."""
    with open_binary(path) as file:
        encoding = encoding_of(file.read(1 << 16)) or "latin-1"
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, errors="replace")
        for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE), ""), start=1):
            if len(line) == _MAX_LINE:
                raise InputError(
                    f"{path}, line {number} is over the limit of {_MAX_LINE} characters"
                )
            if line.strip(' \t\n,;"\x1a'):
                yield number, line.strip() if line.isascii() else plain(line)


def _cells(line: str) -> list[str]:
    if (
        ";" in line
        or '","' in line
        or (("\t" in line or " " in line) and not re.search(r",\s|\s,", line))
    ):
        # Some other mark parts the cells, so a comma is a decimal point.
        cells = re.split(r'[;\s]+|","', line.replace(",", ".").replace('"."', '","'))
    else:
        cells = line.split(",")
    return [cell for cell in (cell.strip(' \t"') for cell in cells) if cell]


def _numbers(line: str) -> list[float]:
    """A row's numbers; none if it is not a row of two or more."""
    try:
        if line.rstrip(",;)").endswith(("j", "i")):
            value = complex(line.rstrip(",;").replace(" ", "").replace("i", "j").replace("+-", "-"))
            return [value.real, value.imag]
        numbers = [float(cell) for cell in _cells(line.strip("()"))]
    except ValueError:
        return []
    return numbers if len(numbers) > 1 else []


def _named_columns(line: str, count: int) -> list[int] | None:
    """Where a line of headings puts I and Q, if it does."""
    bare = re.sub(r"[(\[].*?[)\]]", "", line).lstrip("#% ")
    marks = "[,;\t]" if re.search("[,;\t]", bare) else " +"
    names = [folded(name) for name in re.split(marks, bare)]
    i, q = (
        [at for at, name in enumerate(names) if name in known] for known in (_I_NAMES, _Q_NAMES)
    )
    fits = len(names) >= count and len(i) == len(q) == 1 and max(i + q) < count
    return i + q if fits else None


def _columns(header: list[str], count: int, path: Path) -> list[int]:
    """By the last line that names I and Q. A row of units may follow it."""
    for row in reversed(range(len(header))):
        if named := _named_columns(header[row], count):
            for line in header[row + 1 :]:
                if re.search(r"\d", line) and not _facts([line]).keys() & _KNOWN_KEYS:
                    raise InputError(f"{path}: {line[:40]!r} is not a row of I and Q")
            return named
    if count == 2 and not folded("".join(header[-1:])).startswith(("time", "freq", "index")):
        return [0, 1]
    raise InputError(f"{path} has {count} columns; name two of them I and Q in a header row")


def _facts(header: list[str]) -> dict[str, float]:
    facts = {}
    for match in filter(None, map(_FACT.match, header)):
        value = match[3].strip(", ").replace(",", ".") + (match[2] or "")
        try:
            facts[folded(match[1]).removesuffix("hz")] = parse_number(value, "Hz")
        except InputError:
            continue
    return facts
