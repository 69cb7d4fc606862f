"""From the bytes of a text file to its text."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess.

    A file that is not Unicode does not say which code page it uses. Windows-1252 is assumed:
    numbers come out the same in any, but a letter in a name may not.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    start = content[:200]
    if encoding == "utf-8" and start.count(0) > len(start) / 4:  # UTF-16 with no mark
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding), False
    except UnicodeDecodeError:
        # Five bytes have no letter in that code page. They stay distinct, as in a browser.
        letters = {b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(0x80, 0xA0)}
        return content.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(letters), True
