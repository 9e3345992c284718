"""A background in the array's units or in text, as the library takes it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

NAMES = {"black": "#000000", "white": "#ffffff", "transparent": "#00000000"}
LUMA = [0.2126, 0.7152, 0.0722]


def _parsed(text: str) -> list[float]:
    try:
        levels = [level / 255 for level in bytes.fromhex(NAMES.get(text, text).removeprefix("#"))]
    except ValueError:
        levels = []
    if len(levels) not in (3, 4):
        raise ValueError(f"a background in text is '#rrggbb', '#rrggbbaa' or one of {', '.join(NAMES)}, not {text!r}")
    return [*levels, 1.0][:4]


def samples(background: Any, dtype: np.dtype[Any], channels: int) -> NDArray[Any]:
    """One number, or one for each channel. White in text is an integer type's greatest value."""
    if isinstance(background, str):
        *colour, alpha = _parsed(background)
        grey = colour[0] if len(set(colour)) == 1 else np.dot(colour, LUMA)
        levels = np.array({2: [grey, alpha], 3: colour, 4: [*colour, alpha]}.get(channels, [grey]))
        if dtype.kind not in "iu":
            return levels
        return np.array([round(level * 255) * int(np.iinfo(dtype).max) // 255 for level in levels], dtype)
    values = np.asarray(background).reshape(-1)
    if values.dtype.kind not in "iuf" + dtype.kind:
        raise TypeError(f"background must hold real numbers, not {background!r}")
    if len(values) != 1 and (len(values) != channels or channels > 4):
        raise ValueError(f"background must be one number, or one for each of up to four channels, not {background!r}")
    if dtype.kind in "iu" and not all(np.iinfo(dtype).min <= value <= np.iinfo(dtype).max for value in values.tolist()):
        raise ValueError(f"background {background!r} does not fit {dtype}")
    return values


def rgba(background: Any, dtype: np.dtype[Any], channels: int, is_premultiplied: bool) -> list[float]:
    """For a type that the library has: from 0 to 1, with straight alpha."""
    if isinstance(background, str):
        return _parsed(background)
    values = samples(background, dtype, channels).astype(float) / (np.iinfo(dtype).max if dtype.kind == "u" else 1)
    *colour, alpha = (float(values[at]) for at in {1: (0, 0, 0, 0), 2: (0, 0, 0, 1)}.get(len(values), (0, 1, 2, -1)))
    divisor = alpha if is_premultiplied and channels in (2, 4) and alpha > 0 else 1
    return [*(value / divisor for value in colour), alpha]
