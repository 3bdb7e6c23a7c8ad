"""Finding the whole modules of a frame: fit a seed to its edges, then walk along its table."""

import heapq
import math

import cv2
import numpy as np

from pv_pipeline.state_detection.infrared.close_ups import MIN_SHARE, find_close_up_seeds
from pv_pipeline.state_detection.infrared.edges import Fit, fit_outline
from pv_pipeline.state_detection.infrared.outlines import (
    Pyramid,
    alike_nearby,
    axes,
    axes_of,
    module_shaped,
    ordered,
    sides_px,
)
from pv_pipeline.state_detection.infrared.seeds import find_seeds

# Larger frames are searched at a lower resolution, to bound the time.
_MAX_SEARCH_PIXELS = 1_400_000
_MIN_FRAME_SIDE_PX = 32
_SIGN_TRIALS = 12
# Narrower modules are too many for a second look each.
_SMALL_PX = 20
# The search ends after this many seeds in a row have led nowhere.
_MAX_SEED_TRIALS, _MAX_CLOSE_UP_TRIALS = 100, 16
# An outline nearer than this to the border may belong to a module that is cut off.
_BORDER_PX = 1.5

# Clarity (see Fit). Fits to bare ground score under 1, and sharp frames 5 to 20.
_NEIGHBOUR_CLARITY, _SEED_CLARITY, _TABLE_CLARITY = 1.2, 3.0, 3.8
_FEW_CLARITY, _BEYOND_DOUBT_CLARITY = 5.0, 12.0
_LARGE_TABLE = 6
# In shares of the frame's contrast: an edge that dominates a close-up, and the largest step in
# level that does not suggest the ground beside a table.
_BOLD_EDGE, _SAME_LEVEL = 0.18, 0.22
# Against a module's sides: the clearest line inside it, and a neighbour's faint and full sides.
_MAX_INNER_LINE, _MIN_EDGE_SHARE, _FULL_EDGE_SHARE = 0.6, 0.2, 0.7
# A side is moved out by this share of the module, if the line there is so many times clearer.
_WIDENING, _CLEARER = 0.25, 2.0

# Length over width, seen squarely or up to 35° off. Beyond it, a line across the middle divides.
_USUAL_ASPECT = (1.35, 2.3)
_DIVIDING_CLARITY = 3.0
# How far perspective changes a module's sides: to the next module, and to the next table.
_MAX_NEIGHBOUR_STEP, _MAX_TABLE_STEP = 1.3, 1.4
_ALIKE, _MAX_AREA_RATIO = 0.35, 2.8
# A module without any like it must fill this much of the frame.
_LONE_SHARE = 0.12


def find_modules(values: np.ndarray) -> np.ndarray:
    """The outlines (n, 4, 2) of the whole modules in a thermogram, in reading order."""
    if values.size > _MAX_SEARCH_PIXELS:
        return 2 * find_modules(cv2.pyrDown(values))
    low, high = np.percentile(values[::2, ::2], [1, 99])
    if high <= low or min(values.shape) < _MIN_FRAME_SIDE_PX:
        return np.empty((0, 4, 2), np.float32)
    pyramid = Pyramid(((values - low) / (high - low)).astype(np.float32))
    seeds = find_seeds(pyramid)
    search = _Search(pyramid, _edge_sign(pyramid, seeds))
    for seed in seeds:
        search.try_seed(seed)
    outlines = _credible(search.fits, values.size)
    if len(outlines) < _LARGE_TABLE:
        near = _search_close_up(pyramid, seeds)
        outlines = near if len(near) >= len(outlines) else outlines
    centres = outlines.mean(axis=1)
    return _aligned(outlines)[np.lexsort((centres[:, 0], centres[:, 1].round(-1)))]


def _aligned(outlines: np.ndarray) -> np.ndarray:
    """All the same way up, so that neighbours can be laid over each other."""
    along = axes(outlines)[1]
    upside_down = (along * along[:1].conjugate()).real < 0
    return np.where(upside_down[:, None, None], np.roll(outlines, 2, axis=1), outlines)


def _search_close_up(pyramid: Pyramid, seeds: np.ndarray) -> np.ndarray:
    frame = pyramid.levels[0]
    large = seeds[np.prod(sides_px(seeds), axis=0) >= MIN_SHARE * frame.size]
    fits = [fit_outline(pyramid, seed, 1) for seed in (*large, *find_close_up_seeds(frame))]
    search = _Search(pyramid, 1)
    # A row of cells can pass for a side, so of two clear outlines the larger is likelier.
    fits.sort(key=lambda fit: -fit.clarity * math.sqrt(cv2.contourArea(fit.outline)))
    for fit in fits[:_MAX_CLOSE_UP_TRIALS]:
        search.try_seed(fit.outline)
    return _credible(search.fits, frame.size)


def _edge_sign(pyramid: Pyramid, seeds: np.ndarray) -> int:
    """Frames mirror the sky and look cold, unless they or the ground between them show warm."""
    cold, warm = (
        sum(np.median(fit_outline(pyramid, seed, sign).edges) for seed in seeds[:_SIGN_TRIALS])
        for sign in (1, -1)
    )
    return -1 if warm > 1.1 * cold else 1


class _Search:
    """The modules found so far, and the pixels that they cover."""

    def __init__(self, pyramid: Pyramid, sign: int) -> None:
        self.pyramid, self.sign = pyramid, sign
        self.fits: list[Fit] = []
        self.covered: np.ndarray = np.zeros(pyramid.levels[0].shape, np.uint8)
        self.trials = 0

    def try_seed(self, seed: np.ndarray) -> None:
        if self.trials >= _MAX_SEED_TRIALS or not self._free(seed) or not self._usual_size(seed):
            return
        self.trials += 1
        fit = self._fit(seed)
        if fit.clarity < _SEED_CLARITY / 2 or not self._fits_in(fit.outline):
            return
        fit = self._widened(self._fit(fit.outline))
        if fit.clarity >= _SEED_CLARITY and _is_single(fit) and self._fits_in(fit.outline):
            before = len(self.fits)
            self._walk(fit)
            if _are_pairs(self.fits[before:]):
                halves = [half for pair in self.fits[before:] for half in _halves(pair.outline)]
                self._forget(before)
                for half in halves:
                    self._take(self._fit(ordered(half), trusted=True))
            elif not _is_table(self.fits[before:]):
                self._forget(before)
            if len(self.fits) > before:
                self.trials = 0

    def _widened(self, fit: Fit) -> Fit:
        """A rail under the glass, or a warm substring, can pass for a side: look beyond it."""
        for side in np.flatnonzero(fit.edges < fit.edges.max() / _CLEARER):
            wider = fit.outline.copy()
            ends, opposite = [side, (side + 1) % 4], [side - 1, (side + 2) % 4]
            wider[ends] += _WIDENING * (wider[ends] - wider[opposite])
            found = self._fit(wider)
            if found.edges[side] > _CLEARER * fit.edges[side] and _is_even(found, fit):
                fit = self._fit(found.outline)
        return fit

    def _walk(self, seed: Fit) -> None:
        """Take neighbour after neighbour, the clearest first, so that errors do not spread."""
        queue = [(0.0, 0, seed)]
        doubted: list[complex] = []
        pushed = 0
        while queue:
            fit = heapq.heappop(queue)[2]
            if not self._free(fit.outline):
                continue
            self._take(fit)
            for guess in filter(self._free, _BESIDE @ fit.outline):
                if found := self._neighbour(guess, fit, doubted):
                    pushed += 1
                    heapq.heappush(queue, (-found.clarity, pushed, found))

    def _neighbour(self, guess: np.ndarray, known: Fit, doubted: list[complex]) -> Fit | None:
        found = self._fit(guess, trusted=True)
        if not (self._fits_in(found.outline) and _same_size(found.outline, guess)):
            return None
        if _continues(found, known) or _seconded(found, known, doubted):
            return found
        if abs(found.level - known.level) > _SAME_LEVEL / 2 or abs(axes_of(guess)[0]) < _SMALL_PX:
            return None
        # It looks like glass, so the guess may be off: the next row is nearer, or after a gap.
        found = self._widened(self._fit(guess))
        sound = self._fits_in(found.outline) and _same_size(found.outline, guess)
        return (
            found if sound and found.clarity >= _SEED_CLARITY and _continues(found, known) else None
        )

    def _fit(self, guess: np.ndarray, *, trusted: bool = False) -> Fit:
        return fit_outline(self.pyramid, guess, self.sign, trusted=trusted)

    def _take(self, fit: Fit) -> None:
        self.fits.append(fit)
        cv2.fillConvexPoly(self.covered, np.rint(fit.outline).astype(np.int32), 1)

    def _forget(self, start: int) -> None:
        for fit in self.fits[start:]:
            cv2.fillConvexPoly(self.covered, np.rint(fit.outline).astype(np.int32), 0)
        del self.fits[start:]

    def _free(self, outline: np.ndarray) -> bool:
        """Whether the middle of an outline is in the frame, and not on a module."""
        height, width = self.covered.shape
        points = (_PROBES @ outline).astype(int).tolist()
        return all(0 <= x < width and 0 <= y < height and not self.covered[y, x] for x, y in points)

    def _fits_in(self, outline: np.ndarray) -> bool:
        right, bottom = (side - 1 - _BORDER_PX for side in self.covered.shape[::-1])
        whole = all(
            _BORDER_PX <= x <= right and _BORDER_PX <= y <= bottom for x, y in outline.tolist()
        )
        return whole and module_shaped(outline)

    def _usual_size(self, seed: np.ndarray) -> bool:
        if len(self.fits) < 2:
            return True
        here = seed[0].tolist()
        nearest = min(self.fits[::4], key=lambda fit: math.dist(here, fit.outline[0].tolist()))
        return _same_size(seed, nearest.outline, _MAX_TABLE_STEP)


# The centre of an outline and four points towards its corners, as weights of the corners.
_PROBES = np.vstack([np.full(4, 0.25), 0.1 + 0.6 * np.eye(4)])


# The outlines to the right, to the left, below and above, likewise.
_A, _B, _C, _D = np.eye(4, dtype=np.float32)
_BESIDE = np.array(
    [
        [_B, 2 * _B - _A, 2 * _C - _D, _C],
        [2 * _A - _B, _A, _D, 2 * _D - _C],
        [_D, _C, 2 * _C - _B, 2 * _D - _A],
        [2 * _A - _D, 2 * _B - _C, _B, _A],
    ]
)


def _is_single(fit: Fit) -> bool:
    return fit.inner_line < _MAX_INNER_LINE * sum(fit.edges.tolist()) / 4


def _is_even(found: Fit, known: Fit) -> bool:
    return found.roughness < _CLEARER * known.roughness and _is_single(found)


def _same_size(outline: np.ndarray, other: np.ndarray, factor: float = _MAX_NEIGHBOUR_STEP) -> bool:
    sides = zip(axes_of(outline), axes_of(other), strict=True)
    return all(abs(theirs) / factor <= abs(own) <= abs(theirs) * factor for own, theirs in sides)


def _framed_like(found: Fit, known: Fit, share: float) -> bool:
    """Whether each side has that share of the weaker such side of a known module."""
    own, theirs = found.edges.tolist(), known.edges.tolist()
    return all(own[i] >= share * min(theirs[i], theirs[i - 2]) for i in range(4))


def _spans_gap(found: Fit, known: Fit) -> bool:
    """A warm substring draws a line inside a module too, but no strip of it is cold."""
    return not _is_single(found) and known.level - found.floor > float(known.edges.min()) / 4


def _continues(found: Fit, known: Fit) -> bool:
    if not _framed_like(found, known, _MIN_EDGE_SHARE) or _spans_gap(found, known):
        return False
    step = found.level - known.level
    # However uneven a faulty module is, it keeps its frame.
    clear = known.clarity >= _FEW_CLARITY
    if clear and step > -_SAME_LEVEL and _framed_like(found, known, _FULL_EDGE_SHARE):
        return True
    return found.clarity >= (_NEIGHBOUR_CLARITY if abs(step) <= _SAME_LEVEL else _FEW_CLARITY)


def _seconded(found: Fit, known: Fit, doubted: list[complex]) -> bool:
    """A faulty module is uneven, or off its neighbours' level; two of them still point to it."""
    if not _framed_like(found, known, _MIN_EDGE_SHARE) or _spans_gap(found, known):
        return False
    near, centre = 0.4 * abs(axes_of(found.outline)[0]), complex(*found.outline.mean(axis=0))
    seconded = any(abs(centre - other) < near for other in doubted)
    doubted.append(centre)
    return seconded


def _are_pairs(fits: list[Fit]) -> bool:
    """Two modules with only clamps between them pass for one that is too long, or too square."""
    width, length = sides_px(np.array([fit.outline for fit in fits]))
    aspect = np.median(length / width)
    misshapen = aspect >= _USUAL_ASPECT[1] or (aspect < math.sqrt(2) and len(fits) == 1)
    divided = np.median([fit.middle_line / fit.roughness for fit in fits]) >= _DIVIDING_CLARITY
    return bool(misshapen and divided and _is_table(fits))


def _halves(outline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    a, b, c, d = outline
    return np.array([a, b, (b + c) / 2, (a + d) / 2]), np.array([(a + d) / 2, (b + c) / 2, c, d])


def _is_table(fits: list[Fit]) -> bool:
    """Many in a row are proof enough. A few must be very clear, or stand out boldly."""
    clarity = np.median([fit.clarity for fit in fits])
    if len(fits) >= _LARGE_TABLE:
        return bool(clarity >= _TABLE_CLARITY)
    bold = np.mean([fit.edges for fit in fits]) >= _BOLD_EDGE
    return bool(clarity >= (_TABLE_CLARITY if bold else _FEW_CLARITY))


def _credible(fits: list[Fit], frame_pixels: int) -> np.ndarray:
    """A box or a window is four-sided too, but modules come in numbers or fill the view."""
    outlines = np.array([fit.outline for fit in fits], np.float32).reshape(-1, 4, 2)
    width, length = sides_px(outlines)
    share = width * length / frame_pixels
    paired = alike_nearby(outlines, _ALIKE).any(axis=1)
    if len(outlines) >= _LARGE_TABLE:
        return outlines[paired & (share < _MAX_AREA_RATIO * np.median(share))]
    clear = np.array([fit.clarity >= _BEYOND_DOUBT_CLARITY for fit in fits], bool)
    bold = np.array([fit.edges.mean() >= _BOLD_EDGE for fit in fits], bool)
    usual = (length >= _USUAL_ASPECT[0] * width) & (length <= _USUAL_ASPECT[1] * width)
    large = share >= np.where(paired, MIN_SHARE, _LONE_SHARE)
    return outlines[(paired & clear) | (large & usual & (bold | clear))]
