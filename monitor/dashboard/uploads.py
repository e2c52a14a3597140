"""Files on the Replay page, and a first look at what they hold."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from connectors.files import ReadOptions, open_table
from monitor.replays.job import Progress
from monitor.tables.inspection import Inspection, inspect_table

_UNSAFE = re.compile(r'[\0-\x1f<>:"/\\|?*]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)", re.IGNORECASE)
_HEAD_ROWS = 4


class Upload:
    """A file in a private folder, which goes when nothing refers to this any more."""

    def __init__(self, name: str, write: Callable[[Path], Path]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="plantwatch-", ignore_cleanup_errors=True)
        self.name = name
        try:
            self.path = write(Path(self._folder.name))
        except OSError as error:
            raise InputError(f"{name} can't be kept on the server ({error.strerror})") from None

    @classmethod
    def of(cls, name: str, content: bytes) -> Upload:
        """The name is the browser's word, so nothing of it may steer where the file goes."""

        def write(folder: Path) -> Path:
            safe = _UNSAFE.sub("_", name).encode(errors="replace")[-200:].decode(errors="ignore")
            safe = safe.strip(". ") or "upload"
            path = folder / ("_" * bool(_DEVICE.match(safe)) + safe)
            path.write_bytes(content)
            return path

        return cls(name, write)

    def renamed(self, message: str) -> str:
        """A message with the file as its owner knows it."""
        return message.replace(str(self.path), self.name)


@dataclass(frozen=True)
class Reading:
    schema: Schema
    inspection: Inspection
    head: Batch


def read(upload: Upload, options: ReadOptions, progress: Progress) -> Reading:
    with open_table(upload.path, options, progress) as table:
        head = next(table.batches())[:_HEAD_ROWS]
        times = None if head.times is None else head.times.copy()
        return Reading(
            table.schema, inspect_table(table, fit=False), Batch(head.values.copy(), times)
        )
