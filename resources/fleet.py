"""The fleet folder: its plants, its settings, and which files are whose."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pv_pipeline.acquisition.files import is_document, is_ignored, list_files, relative_name
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.mapping import RECORD_FIELDS
from pv_pipeline.acquisition.plants import find_list, read_plants
from pv_pipeline.acquisition.reading.words import quoted, suggestion
from pv_pipeline.errors import FleetError
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings

PLANT_FOLDERS = ("telemetry", "images")
INPUT_FOLDERS = (*PLANT_FOLDERS, "maintenance", "module_tests")

_INPUTS = (*INPUT_FOLDERS, "components.csv", "fleet.toml")
_ALIASES = {"tickets": "maintenance", "data": "telemetry", "settings.toml": "fleet.toml"}
_LIKENESS = 0.8
_MOST_COMPARED = 300


@dataclass(frozen=True)
class Fleet:
    root: Path
    plants: dict[str, Plant]
    settings: Settings
    _subfolders: dict[str, dict[str, Path]] = field(default_factory=dict)

    @classmethod
    def read(cls, root: Path) -> "Fleet":
        if not root.is_dir():
            raise FleetError(f"{root} is not a folder. `pv-pipeline init {root}` starts a fleet.")
        settings = read_settings(root)
        return cls(root, {plant.plant_id: plant for plant in read_plants(root)}, settings)

    def folder_of(self, kind: str, plant_id: str) -> Path:
        return self._listing(kind).get(_composed(plant_id), self.root / kind / plant_id)

    def files_of(self, kind: str, plant_id: str) -> list[Path]:
        folder = self._listing(kind).get(_composed(plant_id))
        return list_files(folder) if folder else []

    def loose_ends(self) -> list[str]:
        """A sentence on each file, folder or mapping that looks meant for use and is not used."""
        return [*self._misnamed(), *self._strays(), *self._idle_mappings()]

    def _misnamed(self) -> Iterator[str]:
        absent = [name for name in _INPUTS if not self._has(name)]
        for path in sorted(self.root.iterdir()):
            meant = _ALIASES.get(path.name.lower(), path.name)
            if not is_ignored(path.name) and (nearest := suggestion(meant, absent, _LIKENESS)):
                yield f"{relative_name(self.root, path)} is not read.{nearest}"

    def _has(self, name: str) -> bool:
        if name.endswith(".csv"):
            return find_list(self.root, name) is not None
        return (self.root / name).exists()

    def _strays(self) -> Iterator[str]:
        known = set(map(_composed, self.plants))
        for kind in PLANT_FOLDERS:
            for name, path in sorted(self._listing(kind).items()):
                if not ((name in known and path.is_dir()) or is_ignored(name) or is_document(name)):
                    yield (
                        f"{relative_name(self.root, path)} is not read: it is no folder of a plant"
                        f" in plants.csv.{self._nearest_plant(name)}"
                    )

    def _idle_mappings(self) -> Iterator[str]:
        for section in sorted(self.settings.columns.keys() - {"*", *RECORD_FIELDS, *self.plants}):
            nearest = suggestion(section, RECORD_FIELDS) or self._nearest_plant(section)
            yield f"fleet.toml maps columns for {quoted(section)}, no listed plant.{nearest}"

    def _nearest_plant(self, name: str) -> str:
        # Each name is compared with every plant's, which a large fleet cannot afford on each tick.
        return suggestion(name, self.plants) if len(self.plants) <= _MOST_COMPARED else ""

    def _listing(self, kind: str) -> dict[str, Path]:
        if kind not in self._subfolders:
            parent = self.root / kind
            try:
                paths = list(parent.iterdir()) if parent.exists() or parent.is_symlink() else []
            except OSError as error:
                # Going on would read as "every file was removed", and empty the tables.
                raise FleetError(f"{parent} cannot be listed: {error.strerror}.") from error
            self._subfolders[kind] = {_composed(path.name): path for path in paths}
        return self._subfolders[kind]


def _composed(name: str) -> str:
    """macOS spells an accent in a folder's name as two characters, spreadsheets as one."""
    return unicodedata.normalize("NFC", name)
