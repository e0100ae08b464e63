"""Turns text in any usual encoding into UTF-8."""

import codecs
import re
import unicodedata

from sharpe.data.parsing.vocabulary import field_of, is_date_word
from sharpe.errors import InputError
from sharpe.wording import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp932", "gb18030", "cp950", "cp949")
_SAMPLE = 2**16  # bytes enough to tell an encoding by


def to_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The text with \\n line ends, and its encoding if that had to be guessed."""
    guessed = None
    encoding = next((code for mark, code in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and b"\0" in content[:_SAMPLE]:
        encoding = _wide_encoding(name, content[:_SAMPLE])
    foreign = not content.isascii()
    if foreign and encoding in (None, "utf-8-sig") and not _is_utf8(content):
        content = _mend_stray_bytes(content)
        if encoding is None and not _is_utf8(content):
            encoding = guessed = _guess(content)
    if encoding is not None:
        try:
            content = content.decode(encoding).encode()
        except LookupError:
            raise InputError(
                f"{option('data.encoding')} {encoding} is unknown. Try utf-8 or cp1252."
            ) from None
        except UnicodeError as error:
            raise InputError(
                f"{name} is not {encoding} text ({error}). Use {option('data.encoding')}, or save"
                " it as UTF-8."
            ) from None
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if foreign:
        # macOS writes é as e and an accent, which would make two assets of one name.
        content = unicodedata.normalize("NFC", content.decode()).encode()
    return content.rstrip(b"\0\x1a"), guessed


def looks_western(content: bytes) -> bool:
    """Read as cp1252, other alphabets give rare signs, and words made of accents alone."""
    text = content.decode("cp1252", "replace")
    return not re.search(
        r"[¡-¢¤¦¨¬¯¶¸¹¼-¿Ÿ]|[¥³][^\W\d]|£[^\W\d]{2}|(?<![A-Za-z])[À-ÿ]{2,}(?![A-Za-z])", text
    )


def _is_utf8(content: bytes) -> bool:
    try:
        return bool(content.decode())
    except UnicodeDecodeError:
        return False


def _mend_stray_bytes(content: bytes) -> bytes:
    """UTF-8 in which another editor has left a few Windows characters."""
    text = content.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 4 * len(stray.findall(text)) > len(re.findall("[\xa0-\u017f\u2000-\u20ff\ufeff]", text)):
        return content
    return stray.sub(lambda b: bytes([ord(b[0]) & 255]).decode("cp1252", "replace"), text).encode()


def _wide_encoding(name: str, start: bytes) -> str | None:
    """UTF-16 without a byte-order mark has a zero in every other byte of its digits."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" not in start.rstrip(b"\0"):
        return None
    raise InputError(f"{name} is not a CSV, Excel or Parquet file. Export it as one of these.")


def _guess(content: bytes) -> str:
    """A few words among numbers are too little for statistics, so known headers go first."""
    start = re.search(rb"[\x80-\xff]", content)
    first = content.rfind(b"\n", 0, start.start() if start else 0) + 1
    lines = content[first : first + _SAMPLE].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:50])
    if not re.search(rb"[\x81-\x9f\xa1\xa2\xa4-\xff]|[A-Za-z]\xa3[A-Za-z]|\xa3[A-Za-z]{2}", sample):
        return "cp1252"  # nothing but £, € and hard spaces
    known = {code: _known_words(sample.decode(code, "replace")) for code in _CODE_PAGES}
    if known[best := max(known, key=known.__getitem__)]:
        return best
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"

    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "cp1253", "mac_roman"]).best()
    return match.encoding if match else "latin-1"


def _known_words(text: str) -> int:
    cells = [cell for cell in re.split(r'[,;\t|\n"]', text)[:500] if not cell.isascii()]
    bare = [cell.partition("(")[0] for cell in cells]  # (£) is (Ł) in another code page
    words = [cell for cell in bare if any(c.isalpha() and not c.isascii() for c in cell)]
    return sum(is_date_word(word) or field_of(word) is not None for word in words)
