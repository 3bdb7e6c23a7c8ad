"""The failures that are the user's to mend, as opposed to bugs."""

import errno

# A full or read-only disk, which trying again does not mend.
DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class FleetError(InputError):
    """Nothing can run and nothing is changed: an unusable plants.csv, fleet.toml or warehouse."""


class StorageError(RuntimeError):
    """The warehouse cannot be written. It is no plant's fault, so the run stops."""


class RunError(RuntimeError):
    """A job could not finish. What was published before stays as it was."""
