"""The canvas on the Earth, in the Web Mercator projection."""

from __future__ import annotations

import math

from core._internal.unoffered import Explained
from core.errors import CoreError

_EARTH_RADIUS = 6378137.0
_Triple = tuple[float, float, float]


def _project(lat: float, lon: float) -> tuple[float, float]:
    if not (abs(lat) < 90 and math.isfinite(lon)):
        raise CoreError(f"latitude {lat} and longitude {lon} are not on the map")
    north = math.asinh(math.tan(math.radians(lat)))
    return _EARTH_RADIUS * math.radians(lon), _EARTH_RADIUS * north


class GeoLocation(Explained):
    """The point `refxyz` of the canvas is at `refgeo`, and 100 units are `refscale` metres."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Goes back to the defaults."""
        self.refxyz: _Triple = (0.0, 0.0, 0.0)
        self.refgeo: _Triple = (0.0, 0.0, 0.0)
        self.refscale = 1.0

    def setrefgeo(self, lat: float, lon: float, alt: float) -> None:
        """Says where the canvas is."""
        _project(lat, lon)
        self.refgeo = (lat, lon, alt)

    def pixels2meters(self, value: float) -> float:
        """A length on the canvas, in metres."""
        return value * self.refscale / 100

    def meters2pixels(self, value: float) -> float:
        """A length in metres, on the canvas."""
        return value * 100 / self.refscale if self.refscale else 0.0

    def getxyz(self, lat: float, lon: float, alt: float) -> _Triple:
        """The point of the canvas at a place."""
        (east, north), (ref_east, ref_north) = _project(lat, lon), _project(*self.refgeo[:2])
        offsets = (east - ref_east, ref_north - north, alt - self.refgeo[2])
        x, y, z = (ref + self.meters2pixels(own) for ref, own in zip(self.refxyz, offsets))
        return x, y, z

    def getgeo(self, x: float, y: float, z: float | None) -> _Triple:
        """The latitude, longitude and altitude of a point of the canvas."""
        point = (x, y, self.refxyz[2] if z is None else z)
        right, down, up = (self.pixels2meters(own - ref) for own, ref in zip(point, self.refxyz))
        east, north = _project(*self.refgeo[:2])
        lat = math.degrees(math.atan(math.sinh((north - down) / _EARTH_RADIUS)))
        return lat, math.degrees((east + right) / _EARTH_RADIUS), self.refgeo[2] + up
