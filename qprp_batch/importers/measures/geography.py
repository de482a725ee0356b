"""Lengths on the globe, from coordinates and from line geometries."""

import itertools
import math
import re
import struct
from collections.abc import Sequence
from typing import NamedTuple

EARTH_RADIUS_KM = 6371.0088

_WKT_LINE = re.compile(r"(?:SRID=\d+;)?\s*LINESTRING\s*(?:ZM?|M)?\s*\(([^()]*)\)", re.IGNORECASE)
_LINE_STRING = 2
_EWKB_Z, _EWKB_M, _EWKB_SRID = 0x80000000, 0x40000000, 0x20000000


class Point(NamedTuple):
    longitude: float
    latitude: float

    @property
    def on_globe(self) -> bool:
        return abs(self.longitude) <= 180 and abs(self.latitude) <= 90


def length_km(points: Sequence[Point]) -> float:
    """Along great circles through the points."""
    return sum(itertools.starmap(_haversine, itertools.pairwise(points)))


def _haversine(start: Point, end: Point) -> float:
    x1, y1, x2, y2 = map(math.radians, (*start, *end))
    chord = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(chord)))


def line_points(geometry: object) -> list[Point]:
    """The points of a LineString in WKB or WKT. Any other value has none."""
    try:
        if isinstance(geometry, bytes):
            return _wkb_points(geometry)
        if isinstance(geometry, str) and (match := _WKT_LINE.fullmatch(geometry)):
            return [Point(float(x), float(y)) for x, y, *_ in map(str.split, match[1].split(","))]
    except (ValueError, struct.error):
        pass
    return []


def _wkb_points(data: bytes) -> list[Point]:
    order = "<" if data[:1] == b"\x01" else ">"
    (kind,) = struct.unpack_from(f"{order}I", data, 1)
    iso_dimensions, shape = divmod(kind & 0xFFFF, 1000)
    if shape != _LINE_STRING:
        return []
    extra = (iso_dimensions + 1) // 2 + bool(kind & _EWKB_Z) + bool(kind & _EWKB_M)
    start = 9 if kind & _EWKB_SRID else 5
    (count,) = struct.unpack_from(f"{order}I", data, start)
    points = [Point(x, y) for x, y, *_ in struct.iter_unpack(f"{order}{2 + extra}d", data[start + 4 :])]
    return points if len(points) == count else []
