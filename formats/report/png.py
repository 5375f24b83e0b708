"""Pixels as a PNG file."""

from io import BytesIO

import numpy as np
from numpy.typing import NDArray


def encode(pixels: NDArray[np.uint8]) -> bytes:
    """`pixels` has rows from the top, columns, and red, green and blue."""
    from PIL import Image  # Most processes that import the report never draw one.

    Image.fromarray(pixels).save(file := BytesIO(), "PNG")
    return file.getvalue()
