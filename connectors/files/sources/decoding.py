"""Bytes in any usual encoding, as chunks of whole lines in UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from typing import IO

from connectors.files import limits
from connectors.files.account import Log
from connectors.wording import quoted

FIRST_CHUNK = 1 << 16
MAX_CELL_LINES = 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A byte that is no UTF-8 amid UTF-8 was most likely added by a Windows program.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LATIN_PAGES = ["cp1250", "cp1254", "cp1257", "cp850"]
_EAST_ASIAN_PAGES = ["cp932", "cp949", "gb18030", "cp950"]
_OTHER_PAGES = ["cp1251", *_EAST_ASIAN_PAGES, "cp1253", "cp1255", "cp1256"]


class Text:
    """A text file. Its encoding stays open for as long as it has shown only ASCII."""

    def __init__(self, file: IO[bytes], encoding: str | None, log: Log) -> None:
        self._file, self._log, self._given = file, log, encoding is not None
        self.size = file.seek(0, 2)
        file.seek(0)
        start = file.read(4096)
        if not start:
            raise log.error("is empty; export it again")
        self._encoding = _marked(start) if encoding is None else _known(encoding, start, log)
        try:
            sample = start.decode(self._encoding or "latin-1", "replace").rstrip("\0\x1a")
        except UnicodeError:
            raise log.error(f"is not text in {encoding}; try without --encoding") from None
        if not sample or len(re.findall("[\0-\x08\x0e-\x1b]", sample)) > len(sample) / 50:
            raise log.error(
                "is binary, not a table; export it as CSV, xlsx or Parquet, "
                "or give --encoding if it is text"
            )
        log.decide("Encoding", self._encoding or "ASCII", "--encoding")

    def position(self) -> float:
        return min(1.0, self._file.tell() / self.size)

    def chunks(self, size: int) -> Iterator[bytes]:
        """Whole lines from the top. A last line without a line end comes as a chunk of its own."""
        rest, first = b"", True
        for data in self._utf8(size):
            if first:
                data, first = data.removeprefix(codecs.BOM_UTF8), False
            if b"\n" not in data:  # old Macs end a line with a lone carriage return
                data = data[:-1].replace(b"\r", b"\n") + data[-1:]
            end = _last_line_end(data)
            if end:
                yield b"".join((rest, memoryview(data)[:end]))
            rest = data[end:] if end else rest + data
            if len(rest) > limits.MAX_LINE_BYTES and rest.strip(b"\0"):
                raise too_long(self._log)
            rest = rest[: limits.MAX_LINE_BYTES + 1]
        *lines, last = (
            rest.rstrip(b"\0\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n")
        )
        if lines:
            yield b"\n".join(lines) + b"\n"
        if last:
            yield last

    def _utf8(self, size: int) -> Iterator[bytes]:
        self._file.seek(0)
        decoder, wanted = None, FIRST_CHUNK
        # A file that is still being written must look the same on every pass.
        while data := self._file.read(min(wanted, self.size - self._file.tell())):
            wanted = size
            if decoder is None and self._encoding in (None, "utf-8") and data.isascii():
                yield data
                continue
            if self._encoding is None:
                self._encoding = self._choose(data)
            errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
            decoder = decoder or codecs.getincrementaldecoder(self._encoding)(errors)
            try:
                text = decoder.decode(data)
            except UnicodeError:
                raise self._log.error(f"is not {self._encoding}; give --encoding") from None
            if not text.isascii() and re.search("[\ufffd\udc80-\udcff]", text):
                text = text.translate(_WESTERN)
                self._log.note(
                    f"Some bytes are not {self._encoding}; if names look wrong, give --encoding."
                )
            yield text.encode("utf-8", "replace")

    def _choose(self, data: bytes) -> str:
        """The encoding, from the first piece that isn't ASCII."""
        at = self._file.tell()
        data += self._file.read(200)
        self._file.seek(at)
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
        broken = text.count("\ufffd")
        if broken <= len(text) - len(text.encode("ascii", "ignore")) - broken:
            encoding = "utf-8"
        else:
            words = re.findall(rb"[^,;\t\r\n]*", data[max(0, _first_high(data) - 40) :][:100_000])
            sample = b" ".join(list(dict.fromkeys(w for w in words if not w.isascii()))[:200])
            encoding = _code_page(sample)
            if encoding != "cp1252":
                self._log.note(
                    f"Took the text for code page {encoding}, as in "
                    f"{quoted(sample.decode(encoding, 'replace'))}; --encoding chooses another."
                )
        self._log.decide("Encoding", encoding, "--encoding")
        return encoding


def too_long(log: Log, line: int | None = None) -> Exception:
    return log.error(
        f"a line is over the limit of {limits.MAX_LINE_BYTES // 10**6} MB; "
        "export a table with a line for each time",
        line,
    )


def _first_high(data: bytes) -> int:
    match = re.search(rb"[\x80-\xff]", data)
    return match.start() if match else 0


def _last_line_end(data: bytes) -> int:
    """Where to cut: after the last line end, or before a quoted cell that runs across it."""
    end = cut = data.rfind(b"\n") + 1
    if b'"' in data[-4096:]:
        odd = data.count(b'"', 0, end) % 2
        for _ in range(MAX_CELL_LINES):
            if not odd or not cut:
                return cut or end
            before = data.rfind(b"\n", 0, cut - 1) + 1
            odd, cut = (odd + data.count(b'"', before, cut)) % 2, before
    return end


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _known(encoding: str, start: bytes, log: Log) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise log.error(
            f"--encoding {quoted(encoding)} is unknown; give one such as utf-8 or cp1252"
        ) from None
    name = codecs.lookup(encoding).name
    if name == "utf-16":  # Python's decoder insists on a mark
        return _marked(start) or "utf-16-le"
    return name


def _code_page(sample: bytes) -> str:
    """Western European unless that looks wrong: detection is poor on a few tag names."""
    for page in _EAST_ASIAN_PAGES:  # each has its own bytes for a temperature's unit
        if re.search(r"(?:°[CF]|[\d(\[] ?℃)(?!\w)", sample.decode(page, "replace")):
            return page
    western = sample.decode("cp1252", "replace")
    other_script = re.search(r"[^\0-\x7f]{4}", western) or (
        len(re.findall(r"[^\0-\x7f]{2}", western)) > len(re.findall("[A-Za-z]{2}", western))
    )
    if not other_script and not re.search(r"\ufffd|[a-z][³¹¿¾¥£][a-z]|[a-z]{2}[¹¿]", western):
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = _OTHER_PAGES if other_script else _LATIN_PAGES
    # The East Asian pages accept each other's bytes, but turn them into rare characters.
    rare = {"cp932": "[\uff61-\uff9f]", "cp949": "[^\0-\x7f\uac00-\ud7a3°℃]"}
    pages = [
        p for p in pages if p not in rare or not re.search(rare[p], sample.decode(p, "replace"))
    ]
    found = from_bytes(sample, cp_isolation=pages)
    if not found:
        return "cp1252"
    # Short samples tie, and then the commoner page is the better bet.
    tied = {
        name
        for match in found
        if match.chaos <= found[0].chaos + 0.01
        for name in match.could_be_from_charset
    }
    return next((page for page in pages if page in tied), "cp1252")
