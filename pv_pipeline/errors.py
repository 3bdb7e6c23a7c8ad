"""The failures that are the user's to mend, as opposed to bugs."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class FleetError(InputError):
    """Nothing can run and nothing is changed: an unusable plants.csv, fleet.toml or warehouse."""
