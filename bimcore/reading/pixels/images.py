"""The mask in an image: the pixels of the colour that does not touch the frame."""

from __future__ import annotations

import io
import math
import warnings

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from bimcore.base.account import warn
from bimcore.base.arrays import Flags
from bimcore.base.errors import InputError
from bimcore.reading.damage import refusing
from bimcore.reading.pixels.masks import frame_of

MAX_PIXELS = 25_000_000

_FORMATS = ("PNG", "JPEG", "GIF", "TIFF", "BMP", "WEBP")
"""Pillow reads more, but starts other programs for some of them."""
_NETPBM_SUFFIXES = (".pbm", ".pgm", ".pnm", ".ppm")
"""These are known by name, since their signatures, such as P1, may also begin a table."""
_OTHER_COLOUR = 0.25
"""A pixel this far from both colours, as a share of the distance between them, is of neither."""
_SQUARE = 0.01
"""Pixels are square if the resolutions along x and y differ by less than this share."""


def image_in(data: bytes, suffix: str) -> Image.Image | None:
    """The image in a file, or None if it is none."""
    is_text = b"\0" not in data.rstrip(b"\0")  # a table's title may begin with BM, as a BMP does
    if is_text and suffix not in _NETPBM_SUFFIXES:
        return None
    formats = ("PPM",) if suffix in _NETPBM_SUFFIXES else _FORMATS
    too_large = InputError(f"the image has more pixels than the limit of {MAX_PIXELS:,}")
    with refusing("is a damaged image"):
        try:
            with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
                image = Image.open(io.BytesIO(data), formats=formats)
            if image.width * image.height > MAX_PIXELS:
                raise too_large
            if getattr(image, "n_frames", 1) > 1:
                warn("the file holds several images, and the first is taken")
            image.load()
        except UnidentifiedImageError:
            return None
        except Image.DecompressionBombError:
            raise too_large from None
    return image


def _colours(image: Image.Image) -> np.ndarray:
    """The image by row, column and channel, turned as a viewer shows it."""
    across, down = image.info.get("dpi", (1, 1))
    if not math.isclose(across, down, rel_tol=_SQUARE):
        warn(
            f"the image has {float(across):.0f} × {float(down):.0f} pixels per inch, but its "
            "pixels are taken as squares. If they are not, resample it"
        )
    image = ImageOps.exif_transpose(image)
    if not image.mode.startswith(("I", "F")):
        # With the colours multiplied by their opacity, all transparent pixels are alike.
        image = image.convert("RGBA").convert("RGBa")
    colours = np.atleast_3d(np.asarray(image))
    if not np.isfinite(colours).all():
        raise InputError(
            "some pixels are NaN or infinite; give them the colour that they stand for"
        )
    return colours


def _distances(colours: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """How far each pixel is from one colour. Taking a channel at a time saves memory."""
    total = np.zeros(colours.shape[:2], np.float32)
    for channel, value in enumerate(colour):
        np.hypot(total, colours[:, :, channel] - np.float32(value), out=total)
    return total


def mask_in_image(image: Image.Image) -> Flags:
    """The billiard's pixels.

    A pixel that is a blend of the two colours, as along a smoothed edge, goes to the nearer one.
    """
    from scipy.ndimage import binary_erosion

    colours = _colours(image)
    contrast = _distances(colours, np.median(frame_of(colours), axis=0))
    if not contrast.max() > 0:
        raise InputError("the image has only one colour")
    ink = np.median(colours[contrast > contrast.max() / 2], axis=0)
    from_ink = _distances(colours, ink)
    mask = np.asarray(from_ink < contrast)
    if frame_of(mask).any():
        raise InputError(
            "both colours touch the image's frame, so either could be the billiard; "
            "leave a margin round it"
        )
    neither = np.minimum(from_ink, contrast) > _OTHER_COLOUR * np.median(contrast[mask])
    if binary_erosion(neither, np.ones((3, 3))).any():  # more than a blend along an edge
        warn(
            "the image has more than two colours. The one most unlike the frame's is taken as the "
            "billiard, with those near it; look at the result, or paint it in two colours"
        )
    return mask
