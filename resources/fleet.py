"""The fleet folder: its plants, its settings, and which files are whose."""

import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from pv_pipeline.acquisition.files import is_ignored, list_files
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.errors import FleetError
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings

PLANT_FOLDERS = ("telemetry", "images")
INPUT_FOLDERS = (*PLANT_FOLDERS, "maintenance", "module_tests")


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

    def strays(self) -> list[Path]:
        """What lies among the plants' folders under a name that is no plant's."""
        known = set(map(_composed, self.plants))
        return [
            path
            for kind in PLANT_FOLDERS
            for name, path in sorted(self._listing(kind).items())
            if not (name in known and path.is_dir()) and not is_ignored(name)
        ]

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
