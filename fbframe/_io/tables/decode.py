"""From bytes to text, whatever saved them."""

import codecs
import re
from collections.abc import Collection

from ..._base.errors import InputError
from .cells import fold_label

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp932", "cp1250", "cp1251", "gbk", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
)
_SCRIPTS = {
    "cp1252": "Western",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp932": "Japanese",
    "gbk": "Chinese",
}
_SAMPLE_BYTES = 200_000
_TABLE_REMEDY = 'Save the file as UTF-8, or name its code page, as in encoding = "cp1252".'


def decode_text(data: bytes, source: str) -> tuple[str, str | None]:
    """A study file's text with plain line ends, and its code page if that was a guess."""
    text, guess = decode(data, source, remedy="Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guess


def decode(
    data: bytes,
    source: str,
    *,
    encoding: str | None = None,
    expected: Collection[str] = (),
    remedy: str = _TABLE_REMEDY,
) -> tuple[str, str | None]:
    """The text, and the name of its code page if that was a guess.

    A byte-order mark wins over ``encoding``. ``expected`` holds folded labels that the file may
    contain: a code page in which they appear is the right one.
    """
    known = _marked(data) or encoding or _unmarked_utf16(data)
    try:
        return data.decode(known or "utf-8").lstrip("\ufeff"), None
    except UnicodeDecodeError as error:
        if not known and _mostly_utf8(data):
            # Naming a code page would garble every other letter, so that comes second.
            remedy = f"Retype that character. If the whole file is in a code page: {remedy}"
        elif not known and (page := _code_page(data, expected)):
            name, confirmed = page
            return data.decode(name), None if confirmed else name
        line = error.object[: error.start].decode(known or "utf-8", "replace").count("\n") + 1
        problem = f"the byte 0x{error.object[error.start]:02X} is not {known or 'UTF-8'} text"
        raise InputError(f"{problem}. {remedy}", f"line {line}", source) from None


def code_page_doubt(guess: str) -> str:
    """What to add to an error that shows text in a guessed code page."""
    others = (f'encoding = "{page}" ({name})' for page, name in _SCRIPTS.items() if page != guess)
    return (
        f"The file is not UTF-8, and was read as {guess}. If its letters look wrong, save it as "
        f"UTF-8 or name its code page, such as {', '.join(others)}."
    )


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.4 * len(high) and low.count(0) < 0.1 * len(low):
            return name
    return None


def _mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with stray bytes, which any one code page would garble."""
    text = data.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - stray < stray:
        return False
    # A short word in a two-byte code page can hold valid UTF-8 by chance, but is not all valid.
    return any("\ufffd" not in run[0] for run in re.finditer("[^\x00-\x7f]+", text))


def _code_page(data: bytes, expected: Collection[str]) -> tuple[str, bool] | None:
    """The likeliest Windows code page, and whether an expected label confirms it."""
    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:_SAMPLE_BYTES]
    texts = {name: sample.decode(name, "ignore") for name in _CODE_PAGES if _decodes(data, name)}
    if labels := [label for label in expected if not label.isascii()]:
        folded = {name: fold_label(text) for name, text in texts.items()}
        seen = {name: sum(label in text for label in labels) for name, text in folded.items()}
        if any(seen.values()):
            return max(seen, key=seen.__getitem__), True
    # Statistics are poor on the few words that a table holds, so plain signs come first.
    if re.search("[\u3041-\u30fa]{2}", texts.get("cp932", "")):
        return "cp932", False
    pairs = re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample)
    if "cp1252" in texts and not pairs:
        return "cp1252", False
    if not texts:
        return None
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(texts)).best()
    return best.encoding if best and _decodes(data, best.encoding) else next(iter(texts)), False


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeDecodeError:
        return False
    return True
