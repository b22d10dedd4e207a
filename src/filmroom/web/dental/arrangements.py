"""What a client says of where films lie, and how they are shown."""

from typing import Literal

from pydantic import Field, FiniteFloat

from filmroom.dental import Mount
from filmroom.web.api.routing import Body
from filmroom.workflows.dental import arranging
from filmroom.workflows.dental.visit import Visit


class FilmWindow(Body):
    center: FiniteFloat = Field(ge=-1e12, le=1e12)
    width: FiniteFloat = Field(gt=0, le=1e12)


class PlacedFilm(Body):
    key: str = Field(description="The image's key.")
    rotation: Literal[0, 90, 180, 270] = Field(0, description="Clockwise.")
    window: FilmWindow | None = Field(None, description="Null for the image's own.")

    def placing(self) -> arranging.Placing:
        window = (self.window.center, self.window.width) if self.window else None
        return self.key, (self.rotation // 90, window)


class MountArrangement(Body):
    layout: str
    positions: dict[str, list[PlacedFilm]] = Field(description="By code. The first is on top.")

    def mount(self, visit: Visit) -> Mount:
        stacks = {code: [one.placing() for one in stack] for code, stack in self.positions.items()}
        return arranging.arranged(visit, self.layout, stacks)
