"""`filmroom station`: the profiles that spare typing a room's values for each exposure."""

from dataclasses import asdict
from typing import Annotated

import typer

from filmroom.cli.capture.flags import naming_flags, typed, with_flags
from filmroom.cli.terminal import Data, Json, command_group, finish, open_archive, table
from filmroom.workflows.station import fields

commands = command_group("Keep a room's detector, grid and technique, for `capture`.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The station profile's name.")]


@commands.command()
@with_flags(fields.IN_PROFILE)
def save(name: Name, data: Data = None, as_json: Json = False, **given: str | bool | None) -> None:
    """Create a profile, or change the given values of one. An empty value is removed."""
    from filmroom.archive.stations import Profiles
    from filmroom.workflows.station.entries import save_profile

    with open_archive(data) as archive, naming_flags():
        earlier = Profiles(archive.database).find(name)
        profile = save_profile(archive, name, (earlier.settings if earlier else {}) | typed(given))
    finish(as_json, asdict(profile), [f"Saved {profile.name}.", *_lines(profile.settings)])


@commands.command()
def show(name: Name, data: Data = None, as_json: Json = False) -> None:
    """Show a profile's values."""
    from filmroom.archive.stations import Profiles

    with open_archive(data) as archive:
        profile = Profiles(archive.database).get(name)
    finish(as_json, asdict(profile), _lines(profile.settings))


@commands.command("list")
def list_profiles(data: Data = None, as_json: Json = False) -> None:
    """List the profiles."""
    from filmroom.archive.stations import Profiles

    with open_archive(data) as archive:
        profiles = Profiles(archive.database).all()
    rows = [(one.name, *map(one.settings.get, ("pixel_spacing", "model"))) for one in profiles]
    lines = table(("Name", "Pixel spacing", "Detector"), rows, "No profile is saved.")
    finish(as_json, list(map(asdict, profiles)), lines)


@commands.command()
def remove(name: Name, data: Data = None, as_json: Json = False) -> None:
    """Remove a profile."""
    from filmroom.archive.stations import Profiles

    with open_archive(data) as archive:
        Profiles(archive.database).remove(name)
    finish(as_json, {"removed": name}, [f"Removed {name}."])


def _lines(settings: dict[str, str]) -> list[str]:
    rows = [(one.flag, settings[one.name]) for one in fields.IN_PROFILE if one.name in settings]
    return table(("Flag", "Value"), rows, "It holds no value.")
