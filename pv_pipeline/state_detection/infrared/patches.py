"""What a module's hot patches are, by their shape: defects, sun glint or the junction box."""

from dataclasses import dataclass

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared.masks import RIM_PX, Comparison, hot_patches

# Around a crop: enough to see past the frame, onto the next module's glass.
SURROUND_PX = 4
# Of a patch's peak, per pixel. Cells and substrings end within three pixels; glint fades slowly.
_SOFT_SLOPE = 0.22
# Of the rise at the frame, what must remain beyond it for a patch to carry on there.
_SPILL_SHARE = 0.3
# As multiples of the hot threshold: a spot that counts however small, and the warmest sound box.
_INTENSE, _JUNCTION_BOX_RISE = 2.5, 4.0
_JUNCTION_BOX_SHARE = 0.05
# Of a module's length, for a stripe to be a substring; and of its area, for it to be two.
_STRIPE_LENGTH, _TWO_STRIPES_SHARE = 0.8, 0.52
# A patchwork covers many cells, and leaves gaps between them.
_PATCHWORK_SHARE, _PATCHWORK_FILL = 0.15, 0.7


@dataclass(frozen=True)
class Heat:
    """The hot mask without what is `dismissed` as no defect, and the rise of its hottest part."""

    mask: np.ndarray
    peak: float
    intense: bool
    dismissed: str | None

    @property
    def area_pct(self) -> float:
        """Of the glass, which reaches a pixel beyond the face that was examined."""
        return 100 * float(np.pad(self.mask, RIM_PX - 1, mode="edge").mean())


def find_heat(rise: np.ndarray, sharp: np.ndarray, threshold: float, *, glint: bool) -> Heat:
    """`sharp` is `rise` unfiltered. Under `glint`, only patches with sharp edges count."""
    mask, dismissed = np.zeros(rise.shape, bool), None
    for patch in hot_patches(rise, threshold):
        if glint and _is_soft(patch, rise):
            dismissed = "sun glint"
        elif _is_junction_box(patch, rise[patch].max() / threshold):
            dismissed = dismissed or "junction box"
        else:
            mask |= patch
    if not mask.any():
        return Heat(mask, float(rise.max()), False, dismissed)
    # Unfiltered, or a single cell would read too cool; a percentile, or noise would add to it.
    peak = float(np.percentile(sharp[mask], 90))
    return Heat(mask, peak, bool(peak >= _INTENSE * threshold), dismissed)


def find_glint(
    compared: Comparison, thresholds: np.ndarray, wide: np.ndarray, adjacent: np.ndarray
) -> np.ndarray:
    """The modules that mirror the sun, given their crops with SURROUND_PX around.

    A defect ends sharply, and at the frame. A reflection fades, and carries on next door.
    """
    soft, spills = np.zeros((2, len(wide)), bool)
    for i, rise in enumerate(compared.rise):
        for patch in hot_patches(rise, thresholds[i]):
            if _is_soft(patch, rise):
                soft[i] = True
                spills[i] |= _spills(patch, rise, wide[i] - compared.level[i])
    return spills | (soft & adjacent[:, spills].any(axis=1))


def shape_class(mask: np.ndarray) -> str | None:
    """The class that a hot mask's shape settles, if any."""
    if not mask.any():
        return None
    if _is_stripe(mask):
        return "diode_multi" if mask.mean() > _TWO_STRIPES_SHARE else "diode"
    hull_px = cv2.contourArea(cv2.convexHull(np.argwhere(mask).astype(np.int32)))
    patchwork = mask.mean() >= _PATCHWORK_SHARE and mask.sum() < _PATCHWORK_FILL * hull_px
    return "cell_multi" if patchwork else None


def _is_stripe(mask: np.ndarray) -> bool:
    """Warm from end to end, and hardly anywhere else: a bypassed substring."""
    stripes = mask.mean(axis=0) >= _STRIPE_LENGTH
    return bool(stripes.sum() >= 3 and mask[:, stripes].sum() >= 0.7 * mask.sum())


def _is_soft(patch: np.ndarray, rise: np.ndarray) -> bool:
    slope = np.percentile(np.hypot(*np.gradient(rise))[patch], 90)
    return bool(slope <= _SOFT_SLOPE * rise[patch].max()) and not _is_stripe(patch)


def _spills(patch: np.ndarray, rise: np.ndarray, surround: np.ndarray) -> bool:
    inset = SURROUND_PX + RIM_PX
    for turn in range(4):
        reaches = np.rot90(patch, turn)[:2].any(axis=0)
        inside, beyond = np.rot90(rise, turn)[0], np.rot90(surround, turn)[0, inset:-inset]
        if reaches.any() and beyond[reaches].mean() > _SPILL_SHARE * inside[reaches].mean():
            return True
    return False


def _is_junction_box(patch: np.ndarray, rise_in_thresholds: float) -> bool:
    """Small, mild, and in the middle of a short side."""
    along, across = np.abs((np.argwhere(patch).mean(axis=0) + 0.5) / patch.shape - 0.5)
    mild = patch.mean() <= _JUNCTION_BOX_SHARE and rise_in_thresholds < _JUNCTION_BOX_RISE
    return bool(mild and along > 0.36 and across < 0.15)
