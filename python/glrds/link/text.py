"""The one place that reads the files and values that people type."""

import codecs
import re
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib
from ..limits import check_memory
from ..outputs import PathLike
from .tables import parse_number, parse_table

MAX_TEXT_BYTES = 128 << 20

# UTF-32 first: its little-endian mark starts with UTF-16's.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212\u00a0", '"""\'\'- ')
_ASSIGNMENT = re.compile(r"""(\s*[\w."'-]+\s*=\s*)((?:"[^"]*"|'[^']*'|[^#"'])*)(#.*)?""")
_NAME_OR_PATH = re.compile(r"[^\W\d][\w./-]*")
_PLAIN_NUMBER = r"[+-]?(?:(?:0|[1-9]\d{0,18})(?:\.\d*)?|\.\d+)"
_SCALED_NUMBER = rf"({_PLAIN_NUMBER}) ?([kKMG])(?:Hz)?"
_SCALED_OUTSIDE_QUOTES = re.compile(rf""""[^"]*"|'[^']*'|(?<![\w.]){_SCALED_NUMBER}(?![\w.])""")
_EXPONENTS = {"k": 3, "K": 3, "M": 6, "G": 9}


def _read_start(path: PathLike, size: int) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot read {path}: {str(error.strerror).lower()}") from None
    except ValueError:
        raise InputError(f"cannot read {path!r}: it is not a valid path") from None


def _encoding(raw: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if raw.startswith(mark):
            return encoding
    if raw[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if raw[:1] == b"\0" else "utf-8"


def read_text(path: PathLike) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with "\\n" for every line end."""
    raw = _read_start(path, MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is too large for a text file: over {MAX_TEXT_BYTES >> 20} MiB")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        # Code pages differ only in letters, which can stand in a title but not in a number.
        text = raw.decode("cp1252", errors="replace")
    if re.search(r"[\x00-\x08]", text):
        raise InputError(f"{path} is not a text file")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def _is_toml(value: str) -> bool:
    try:
        return len(tomllib.loads(f"value = {value}")) == 1
    except (ValueError, RecursionError):
        return False


def number_in(text: str) -> int | float | None:
    """The number that "12", "1.2e6" or "1.2M" spells, or None. A comma may be a list's."""
    text = text.strip().replace("\u2212", "-")
    if scaled := re.fullmatch(_SCALED_NUMBER, text):
        number = float(f"{scaled[1]}e{_EXPONENTS[scaled[2]]}")
        return int(number) if number.is_integer() else number
    if not re.fullmatch(rf"{_PLAIN_NUMBER}(?:[eE][+-]?\d+)?", text):
        return None
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def with_numbers(value: Any, text_keys: Collection[str], is_text: bool = False) -> Any:
    """A table with its quoted numbers made numbers, but for the values of `text_keys`."""
    if isinstance(value, dict):
        return {key: with_numbers(item, text_keys, key in text_keys) for key, item in value.items()}
    if isinstance(value, list):
        return [with_numbers(item, text_keys, is_text) for item in value]
    number = number_in(value) if isinstance(value, str) and not is_text else None
    return value if number is None else number


def _repaired_value(value: str) -> str:
    """Respell as TOML 1.2M, a decimal comma, a list with semicolons, TRUE, or a bare word."""
    value = value.strip().rstrip(";").strip()
    if _is_toml(value):
        return value
    if value.lower() in ("true", "false"):
        return value.lower()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}(?: ?[kKMG](?:Hz)?)?", value):
        whole, decimal = value.replace(",", ""), value.replace(",", ".")
        raise InputError(f"{value} is ambiguous: write {whole} or {decimal}")
    if re.fullmatch(_SCALED_NUMBER, value.replace(",", ".")):
        return repr(number_in(value.replace(",", ".")))
    number = parse_number(value)
    if number is not None and value[-1] not in "ijIJ" and np.isfinite(number):
        return str(int(value)) if re.fullmatch(r"[+-]?\d+", value) else repr(number.real)
    if re.fullmatch(r"\[[^\[\]]*;[^\[\]]*\]", value):
        return f"[{', '.join(_repaired_value(item) for item in value[1:-1].split(';'))}]"
    if value.startswith(("[", "{")):
        return _SCALED_OUTSIDE_QUOTES.sub(lambda m: repr(number_in(m[0])) if m[1] else m[0], value)
    return f'"{value}"' if _NAME_OR_PATH.fullmatch(value) else value


def _repaired_toml(text: str, path: PathLike) -> str:
    lines = text.translate(_TYPOGRAPHY).split("\n")
    in_title = True
    for index, line in enumerate(lines):
        content = line.partition("#")[0].strip()
        in_title = in_title and "=" not in content and not content.startswith("[")
        if (in_title and content) or content.startswith("```"):
            lines[index] = ""
        elif match := _ASSIGNMENT.fullmatch(line):
            try:
                lines[index] = match[1] + _repaired_value(match[2])
            except InputError as error:
                raise InputError(f"{path}, line {index + 1}: {error}") from None
        if in_title and re.fullmatch(r"\w+(\s*:\s*.+|\s+[-+\d\"].*)|\w+_\w+\b.*", content):
            warn(f"{path}, line {index + 1}: {content[:40]!r} has no '=', so it is read as a title")
    return "\n".join(lines)


def _with_lower_case_keys(value: Any, source: object) -> Any:
    if isinstance(value, list):
        return [_with_lower_case_keys(item, source) for item in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for key, item in value.items():
        if key.lower() in table:
            raise InputError(f"{source}: the key {key.lower()!r} is given twice")
        table[key.lower()] = _with_lower_case_keys(item, source)
    return table


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file with its keys in lower case. Valid TOML is never reinterpreted."""
    text = read_text(path)
    try:
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            table = tomllib.loads(_repaired_toml(text, path))
        return dict(_with_lower_case_keys(table, path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def parse_value(text: str) -> Any:
    """The VALUE of a KEY=VALUE flag: a TOML number, truth value, list or table, or else the text.

    A bare comma stays text, because "3,2" may be a list or a decimal.
    """
    text = text.strip()
    value = text if "," in text else _repaired_value(text)
    if not _is_toml(value):
        return text
    parsed = tomllib.loads(f"value = {value}")["value"]
    is_plain = isinstance(parsed, int | float | str | list | dict)  # a date is not
    return _with_lower_case_keys(parsed, text) if is_plain else text


def _read_npy(path: PathLike) -> NDArray[Any]:
    try:
        # Mapped first, so that a header which claims more than the file holds allocates nothing.
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OSError, OverflowError) as error:
        raise InputError(f"{path} is not a plain array of numbers: {error}") from None
    if mapped.dtype.kind not in "biufc":
        raise InputError(f"{path} holds {mapped.dtype}, not numbers")
    check_memory(str(path), 16 * mapped.size)
    return np.array(mapped)


def read_table(path: PathLike) -> NDArray[Any]:
    """The array in a .npy file, or the (rows, columns) of a text file, real where it can be."""
    start = _read_start(path, 6)
    if start == b"\x93NUMPY":
        return _read_npy(path)
    if Path(path).suffix.lower() == ".npy":
        raise InputError(f"{path} is not a NumPy .npy file")
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive; save the table as .csv or .npy")
    table = parse_table(read_text(path), path)
    return table if table.imag.any() else table.real.copy()
