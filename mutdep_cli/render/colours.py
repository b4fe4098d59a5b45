"""Colour scales that colour-blind readers can follow: one hue for a size, blue against orange for a sign."""

from __future__ import annotations

SIZE = ((247, 250, 253), (190, 214, 236), (106, 164, 210), (36, 108, 176), (10, 48, 104))
SIGN = ((140, 62, 4), (238, 160, 72), (247, 247, 245), (106, 164, 210), (10, 48, 104))
RATIO_REACH = 2.5  # the log₂ of a count over its expectation at which the colour is full


def blend(stops: tuple[tuple[int, int, int], ...], share: float) -> tuple[int, ...]:
    place = min(max(share, 0.0), 1.0) * (len(stops) - 1)
    low = min(int(place), len(stops) - 2)
    return tuple(round(a + (b - a) * (place - low)) for a, b in zip(stops[low], stops[low + 1], strict=True))


def of_measure(field: str, value: float) -> tuple[int, ...]:
    if field == "pearson":
        return blend(SIGN, (value + 1) / 2)
    return blend(SIZE, 1 - value**0.25 if field in ("p", "q") else value)


def of_ratio(log_ratio: float) -> tuple[int, ...]:
    return blend(SIGN, (log_ratio / RATIO_REACH + 1) / 2)


def ink(background: tuple[int, ...]) -> str:
    """The colour of text that can be read on it."""
    red, green, blue = background
    return "#000000" if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else "#ffffff"


def as_hex(colour: tuple[int, ...]) -> str:
    return "#" + bytes(colour).hex()
