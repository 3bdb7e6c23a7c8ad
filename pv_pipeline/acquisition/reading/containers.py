"""Files on disk and inside archives, as bytes, within the stated limits."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from pv_pipeline.acquisition import limits
from pv_pipeline.acquisition.files import is_document, is_ignored
from pv_pipeline.errors import InputError

ZIP = b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
_WORKBOOK_MEMBERS = frozenset({"xl/workbook.xml", "xl/workbook.bin", "content.xml"})
_CHUNK_BYTES = 1 << 22
# RuntimeError: zipfile's word for a password or an unknown compression.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
)


class _Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


@dataclass(frozen=True)
class Member:
    name: str
    data: bytes
    packing: tuple[str, ...] = ()


def read_bytes(path: Path, name: str, most: int | None = None) -> bytes:
    most = most or limits.MAX_FILE_BYTES
    try:
        if (size := path.stat().st_size) > most:
            raise InputError(
                f"{name}: {size / limits.MEGABYTE:,.0f} MB is over the limit of "
                f"{most / limits.MEGABYTE:,.0f} MB for one file."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from error


def unpack(name: str, data: bytes) -> list[Member]:
    """The file itself, or the files in it. A workbook is a zip too, but stays whole."""
    try:
        return list(_Unpacker(name).members(Member(name, data)))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name}: the archive or workbook is damaged, cut short or locked ({error})."
        ) from error


class _Unpacker:
    """Holds one allowance of unpacked bytes for a file and all that is nested in it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.left = limits.MAX_UNPACKED_BYTES

    def members(self, member: Member) -> Iterator[Member]:
        opened = self._open(member)
        if opened is None:
            yield member
            return
        if len(member.packing) >= limits.MAX_ARCHIVE_DEPTH:
            raise InputError(
                f"{self.name}: archives are nested deeper than the limit of "
                f"{limits.MAX_ARCHIVE_DEPTH}."
            )
        packing, contents = opened
        for inner, data in contents:
            name = f"{member.name}/{inner}" if inner else member.name
            yield from self.members(Member(name, data, (*member.packing, packing)))

    def _open(self, member: Member) -> tuple[str, list[tuple[str, bytes]]] | None:
        data = member.data
        if data.startswith(b"\x1f\x8b"):
            return "gzip", [("", self._drain(gzip.GzipFile(fileobj=io.BytesIO(data))))]
        if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
            return "bzip2", [("", self._drain(bz2.BZ2File(io.BytesIO(data))))]
        if data.startswith(b"\xfd7zXZ\0"):
            return "xz", [("", self._drain(lzma.LZMAFile(io.BytesIO(data))))]
        if data[257:263] in (b"ustar\0", b"ustar "):
            return "tar", self._from_tar(data)
        if data.startswith((ZIP, _EMPTY_ZIP)):
            contents = self._from_zip(data)
            return None if contents is None else ("zip", contents)
        return None

    def _from_zip(self, data: bytes) -> list[tuple[str, bytes]] | None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
            self._spend(sum(entry.file_size for entry in entries), len(entries))
            if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
                return None
            wanted = [entry for entry in entries if not entry.is_dir() and _wanted(entry.filename)]
            return [(entry.filename, archive.read(entry)) for entry in wanted]

    def _from_tar(self, data: bytes) -> list[tuple[str, bytes]]:
        with tarfile.open(fileobj=io.BytesIO(data)) as archive:
            entries = sorted(archive.getmembers(), key=lambda entry: entry.name)
            self._spend(sum(entry.size for entry in entries), len(entries))
            wanted = [entry for entry in entries if entry.isfile() and _wanted(entry.name)]
            streams = [(entry.name, archive.extractfile(entry)) for entry in wanted]
            return [(name, stream.read()) for name, stream in streams if stream]

    def _drain(self, stream: _Stream) -> bytes:
        unpacked = io.BytesIO()
        while chunk := stream.read(_CHUNK_BYTES):
            self._spend(len(chunk))
            unpacked.write(chunk)
        return unpacked.getvalue()

    def _spend(self, size: int, members: int = 1) -> None:
        self.left -= size
        if self.left < 0:
            raise InputError(
                f"{self.name}: unpacks to more than the limit of "
                f"{limits.MAX_UNPACKED_BYTES / limits.MEGABYTE:,.0f} MB. Split it."
            )
        if members > limits.MAX_ARCHIVE_MEMBERS:
            raise InputError(
                f"{self.name}: holds {members:,} files; the limit is "
                f"{limits.MAX_ARCHIVE_MEMBERS:,}. Split it."
            )


def _wanted(name: str) -> bool:
    parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".")]
    return bool(parts) and not any(map(is_ignored, parts)) and not is_document(parts[-1])
