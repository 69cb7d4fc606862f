"""From the bytes of a text file to its text."""

import codecs
import re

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
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if encoding == "utf-8" and abs(odd - even) > len(content[:200]) / 4:  # UTF-16 with no mark
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return content.decode(encoding), False
    except UnicodeDecodeError:
        # Five bytes have no letter in that code page. They stay distinct, as in a browser.
        letters = {b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(0x80, 0xA0)}
        return content.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(letters), True


def is_binary(text: str) -> bool:
    """A text may have stray NULs, or end in a run of them. Other files are full of controls."""
    controls = re.findall(r"[\x00\x1a]+|[\x01-\x08\x0e-\x1f]", text) if "\0" in text else []
    return len(controls) > max(1, len(text.replace("\0", "")) / 20)


def without_padding(text: str) -> str:
    """Spaces in place of NULs, of DOS's end-of-file mark, and of the marks of joined files."""
    return text.replace("\0", " ").replace("\x1a", " ").replace("\ufeff", " ")
