"""The largest inputs that vnbgeo takes on. Past one it refuses at once, before memory runs out."""

from dataclasses import dataclass

from vnbgeo.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    what: str

    def require(self, count: float, origin: object, fix: str) -> None:
        """`origin` is the file or key at fault, and `fix` names the setting that helps."""
        if count > self.most:
            raise InputError(f"{origin}: {count:,.0f} {self.what}, and the limit is {self.most:,}; {fix}")


PIXELS = Limit(50_000_000, "pixels in one demand grid")
STATIONS = Limit(200_000, "stations that reach the region")
POINTS = Limit(1_000_000, "points in one scenario")
SCENARIO_POINTS = Limit(20_000_000, "points in all the selection's scenarios")
LINKS = Limit(400_000_000, "links between one scenario's points and the stations in their reach")
SEARCH_PAIRS = Limit(64_000_000_000, "pairs of a station and a point at its latitude, over all scenarios")
STEPS = Limit(65_535, "time steps")  # the bands that a TIFF can hold
STEP_PIXELS = Limit(5_000_000_000, "pixels over all time steps")
