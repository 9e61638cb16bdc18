"""Raw replies on disk. Each has a body, a record of its time and checksum, and perhaps an unfinished successor."""

import hashlib
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from cyclescope.sources.http.request import Request


class Record(BaseModel):
    request: str
    mirror: str
    """The host of CYCLESCOPE_PROVIDER_URL, if it was set: one server's tags mean nothing to another."""
    fetched_at: datetime
    checked_at: datetime
    etag: str | None = None
    last_modified: str | None = None
    sha256: str = ""

    def conditions(self) -> dict[str, str]:
        headers = {"If-None-Match": self.etag, "If-Modified-Since": self.last_modified}
        return {name: value for name, value in headers.items() if value}

    def range_validator(self) -> str | None:
        """What proves that the rest of a file belongs to its beginning; a weak tag does not."""
        return self.etag if self.etag and not self.etag.startswith("W/") else self.last_modified


class Entry:
    def __init__(self, cache: Path, request: Request, mirror: str) -> None:
        folder = cache / request.service.host
        folder.mkdir(parents=True, exist_ok=True)
        digest = hashlib.sha256(request.identity.encode()).hexdigest()[:16]
        name = re.sub(r"[^\w.-]+", "_", request.name)[-60:]
        self.body = folder / f"{digest}-{name}"
        self.part = folder / f"{digest}.part"
        self.lock = FileLock(folder / f"{digest}.lock")
        self._record = folder / f"{digest}.record.json"
        self._part_record = folder / f"{digest}.part.json"
        self._identity, self._mirror = request.identity, mirror

    def good_copy(self) -> Record | None:
        record = self._load(self._record)
        return record if record and self.body.exists() and _checksum(self.body) == record.sha256 else None

    def confirm(self, record: Record, now: datetime) -> None:
        _save(self._record, record.model_copy(update={"checked_at": now}))

    def resumption(self) -> tuple[int, str] | None:
        """How many bytes an interrupted download has, and of which version of the file."""
        record = self._load(self._part_record)
        validator = record.range_validator() if record else None
        size = self.part.stat().st_size if self.part.exists() else 0
        return (size, validator) if size and validator else None

    def begin(self, headers: Mapping[str, str], now: datetime) -> None:
        self.part.write_bytes(b"")
        record = Record(request=self._identity, mirror=self._mirror, fetched_at=now, checked_at=now)
        record.etag, record.last_modified = headers.get("ETag"), headers.get("Last-Modified")
        _save(self._part_record, record)

    def accept(self) -> None:
        """Make the finished download the good copy."""
        record = Record.model_validate_json(self._part_record.read_bytes())
        record.sha256 = _checksum(self.part)
        self.part.replace(self.body)
        _save(self._record, record)
        self.discard()

    def discard(self) -> None:
        self.part.unlink(missing_ok=True)
        self._part_record.unlink(missing_ok=True)

    def _load(self, path: Path) -> Record | None:
        try:
            record = Record.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            return None
        return record if record.mirror == self._mirror else None


def _save(path: Path, record: Record) -> None:
    path.write_text(record.model_dump_json(indent=1), encoding="utf-8")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
