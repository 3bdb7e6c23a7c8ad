"""Which files of a folder are input."""

import os
from pathlib import Path

# Hidden files, and the lock files of Office.
_IGNORED_PREFIXES = (".", "~")
# Editors' backups and downloads that have not finished.
_IGNORED_SUFFIXES = ("~", ".tmp", ".lock", ".lck", ".swp", ".part", ".crdownload")
_IGNORED_NAMES = frozenset({"thumbs.db", "desktop.ini", "__macosx", "@eadir", "icon\r"})
_DOCUMENT_PREFIXES = ("readme", "read_me", "read me", "license", "licence", "notes.txt")
_DOCUMENT_SUFFIXES = (
    *(".md", ".pdf", ".doc", ".docx", ".odt", ".rtf", ".pptx", ".eml", ".msg", ".url", ".lnk"),
    *(".png", ".jpg", ".jpeg", ".gif", ".svg", ".py", ".ipynb", ".sh", ".bat"),
)


def is_document(name: str) -> bool:
    """Whether a file is prose, a picture or a script that someone keeps beside the tables."""
    lower = name.lower()
    return lower.startswith(_DOCUMENT_PREFIXES) or lower.endswith(_DOCUMENT_SUFFIXES)


def is_ignored(name: str) -> bool:
    """Whether a file or folder of this name was left by a program rather than by the user."""
    lower = name.lower()
    return (
        lower.startswith(_IGNORED_PREFIXES)
        or lower.endswith(_IGNORED_SUFFIXES)
        or lower in _IGNORED_NAMES
    )


def list_files(folder: Path) -> list[Path]:
    """Every input file under a folder, sorted. Links are followed, but never in a circle."""
    found: list[str] = []
    _collect(str(folder), found, set())
    return [Path(name) for name in sorted(found, key=lambda name: name.split(os.sep))]  # noqa: PTH206


def _collect(folder: str, found: list[str], linked: set[str]) -> None:
    try:
        with os.scandir(folder) as scan:
            entries = [entry for entry in scan if not is_ignored(entry.name)]
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError:
        # Listed like a file, so that its reader reports it instead of the plant losing data.
        found.append(folder)
        return
    for entry in entries:
        if entry.is_file() or (entry.is_symlink() and not Path(entry.path).exists()):
            found.append(entry.path)
        elif entry.is_dir() and not (entry.is_symlink() and _seen(entry.path, folder, linked)):
            _collect(entry.path, found, linked)


def _seen(link: str, folder: str, linked: set[str]) -> bool:
    target = os.path.realpath(link)
    if target in linked or Path(folder).resolve().is_relative_to(target):
        return True
    linked.add(target)
    return False


def relative_name(fleet: Path, file: Path) -> str:
    """How messages and tables name a file."""
    name = file.as_posix().removeprefix(fleet.as_posix().rstrip("/") + "/")
    # A name that is not UTF-8 holds surrogates, which can be neither printed nor stored.
    return name.encode(errors="replace").decode()
