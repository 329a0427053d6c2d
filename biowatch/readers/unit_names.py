"""The spellings of units, and each one's factor to seconds, m/s² or rad/s."""

import math
import re
import unicodedata
from itertools import product

from biowatch.recording import GRAVITY

DEGREE = math.pi / 180
DAY_S = 86400.0


def _ratios(numerators: str, denominators: str) -> str:
    """Each way to write one over the other, such as "degs", "degps" and "degpersec"."""
    parts = product(numerators.split(), ("", "p", "per"), denominators.split())
    return " ".join(map("".join, parts))


_PER_SECOND = "s s1 sec second"
_PER_SECOND_SQUARED = "s2 ss sec2 second2 secondsquared ssq"
_SPELLINGS = {
    "time": {
        DAY_S: "d day days",
        3600.0: "h hr hrs hour hours",
        60.0: "min mins minute minutes",
        1.0: "s sec secs second seconds",
        1e-3: "ms msec msecs milli millis millisec millisecond milliseconds",
        1e-6: "us μs usec usecs micro micros microsec microsecond microseconds",
        1e-9: "ns nsec nsecs nano nanos nanosec nanosecond nanoseconds",
    },
    "accel": {
        1.0: _ratios("m meter meters metre metres", _PER_SECOND_SQUARED),
        1e-2: _ratios("cm", _PER_SECOND_SQUARED),
        1e-3: _ratios("mm", _PER_SECOND_SQUARED),
        0.3048: _ratios("ft", _PER_SECOND_SQUARED),
        GRAVITY: "g gs",
        GRAVITY / 1000: "mg millig",
    },
    "gyro": {
        1.0: "rad " + _ratios("rad rads radian radians", _PER_SECOND),
        1e-3: _ratios("mrad", _PER_SECOND),
        DEGREE: "deg dps " + _ratios("deg degs degree degrees", _PER_SECOND),
        DEGREE / 1000: "mdps " + _ratios("mdeg", _PER_SECOND),
    },
}
_FACTORS = {
    quantity: {name: factor for factor, names in units.items() for name in names.split()}
    for quantity, units in _SPELLINGS.items()
}
# Counts, as in "1/4096g" and "1/16.4 dps", and ticks, as in "10ms".
_MULTIPLE = re.compile(r"(?P<inverse>1/)?(?P<size>\d{1,9}(?:\.\d{1,9})?) ?(?P<unit>\D.*)")


def squash(text: str) -> str:
    """`text` in lower case with only its letters and digits, which is how names are compared."""
    text = unicodedata.normalize("NFKC", text.replace("°", "deg").replace("º", "deg"))
    return re.sub(r"[\W_]+", "", text.casefold())


def unit_factor(quantity: str, unit: str) -> float | None:
    """The factor to SI for a unit of "time", "accel" or "gyro"; None if it is not one."""
    if not (multiple := _MULTIPLE.fullmatch(unit.strip())):
        return _FACTORS[quantity].get(squash(unit))
    factor, size = _FACTORS[quantity].get(squash(multiple["unit"])), float(multiple["size"])
    if not factor or not size:
        return None
    return factor / size if multiple["inverse"] else factor * size


def unit_pattern(*quantities: str) -> str:
    """A regular expression for the squashed spellings of these quantities' units."""
    return "|".join(name for quantity in quantities for name in _FACTORS[quantity])


def is_unit(text: str) -> bool:
    return any(squash(text) in names for names in _FACTORS.values())
