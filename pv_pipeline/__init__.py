"""Degradation, soiling, defects and remaining life for a fleet of solar plants."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pv_pipeline.api import Degradation, estimate_degradation

__all__ = ["Degradation", "estimate_degradation"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that importing the package costs nothing.
    if name in __all__:
        from pv_pipeline import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
