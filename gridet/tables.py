"""Read text files and tables, however an editor or a spreadsheet saved them."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path

from gridet.errors import InputError

MAX_TEXT_BYTES = 1_000_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path) -> str:
    """The file's text with plain line ends, decoded by its byte-order mark or as UTF-8."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    with path.open("rb") as file:
        raw = file.read(MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is over the limit of 1 MB for a recipe or a table. Is it the right file?")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text. Save the file as UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a")


def plain_name(text: str) -> str:
    """A column or class name in lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFC", text).strip().lower())


def read_table(path: Path, key: str) -> list[dict[str, str]]:
    """The rows under the header that has the column `key`; comments and blank rows are dropped."""
    lines = [line for line in read_text(path).split("\n") if not line.lstrip('" ').startswith("#")]
    for start, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = [plain_name(cell) for cell in _split(line, delimiter)[0]] if line else []
            if key in header and len(header) > 1:
                return _records(path, header, _split("\n".join(lines[start + 1 :]), delimiter))
    raise InputError(f"{path} has no header row with a '{key}' column and at least one more. Add one.")


def _split(text: str, delimiter: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t"))


def _records(path: Path, header: list[str], rows: list[list[str]]) -> list[dict[str, str]]:
    repeated = sorted({name for name in header if name and header.count(name) > 1})
    if repeated:
        raise InputError(f"{path} has the column '{repeated[0]}' twice. Remove one.")
    records = []
    for row in rows:
        cells = [cell.strip() for cell in row] + [""] * (len(header) - len(row))
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}: the row '{cells[0]}' has more cells than the header. "
                "With decimal commas, separate the columns with semicolons."
            )
        if any(cells):
            records.append({name: cell for name, cell in zip(header, cells, strict=False) if name})
    return records


def parse_number(text: str, where: str) -> float:
    """A number with a decimal point or comma. `where` opens the message if it is neither."""
    cleaned = text.strip().replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cleaned):
        raise InputError(
            f"{where}: '{text}' could be {cleaned.replace(',', '')} or {cleaned.replace(',', '.')}. "
            "Write it as one of those."
        )
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|inf", cleaned):
        raise InputError(f"{where}: '{text}' is not a number. Write it like 0.25, with no unit.")
    return float(cleaned.replace(",", "."))
