"""Turns the bytes of a text file into text, however it was saved."""

import codecs

from ...core.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The code pages of Windows, DOS and old Macs. All keep digits and Latin letters as they are in ASCII.
_CODE_PAGES = [*(f"cp{n}" for n in (*range(1250, 1258), 850, 932, 949, 950)), "gbk", "mac_roman"]
_WESTERN_SIGNS = frozenset("€£°²³µ·–—‘’‚“”„«»©®±×§…ºª¿¡\u00a0äöüÄÖÜßáéíóúñÁÉÍÓÚÑàèùâêîôûçëïÀÈÇãõåøæÅØÆìò")


def decode_text(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Decode a file called `name`, without its byte-order mark and with \\n for every line end.

    Unicode shows itself; `encoding` is the code page of other files, and is detected if not given.
    """
    declared = next((codec for mark, codec in _MARKS.items() if raw.startswith(mark)), None)
    declared = declared or _unmarked_utf16(raw)
    try:
        text = raw.decode(declared) if declared else _decode_unmarked(raw, encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {declared or encoding or 'readable'} text; "
            "save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file; save it as UTF-8 text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _unmarked_utf16(raw: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    head = raw[:2_000]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(raw: bytes, encoding: str | None) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        if encoding:
            return raw.decode(encoding)
        signs = [sign for sign in raw.decode("utf-8", errors="replace") if not sign.isascii()]
        if signs.count("\ufffd") <= len(signs) / 2:
            raise  # UTF-8 with a damaged byte, not a code page
    # A table of numbers has too few letters for statistics, so the usual code page gets the first try.
    western = raw.decode("cp1252", errors="replace")
    if all(sign.isascii() or sign in _WESTERN_SIGNS for sign in set(western)) or b"\x00" in raw:
        return western

    from charset_normalizer import from_bytes

    wordy = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:100_000]
    best = from_bytes(wordy, cp_isolation=_CODE_PAGES).best()
    return raw.decode(best.encoding if best else "cp1252")
