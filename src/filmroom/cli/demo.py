"""Prepares the demo's folder."""

import secrets
from pathlib import Path

import platformdirs

from filmroom.archive.accounts import Accounts, Role
from filmroom.archive.archive import Archive
from filmroom.archive.filesystem import own_files
from filmroom.cli.terminal import progress
from filmroom.demo.mount import add_mount
from filmroom.demo.orders import add_orders
from filmroom.demo.populating import populate
from filmroom.demo.report import add_report
from filmroom.errors import FilmroomError

USER = "demo"
_MARK = "DEMO.txt"


def default_folder() -> Path:
    """Never the one that FILMROOM_DATA names: that holds real patients."""
    return Path(platformdirs.user_data_dir("filmroom-demo", False))


def prepare(archive: Archive, site: str) -> list[str]:
    """Returns the lines that say how to get in. The password is new at each start."""
    accounts, mark = Accounts(archive.database), archive.settings.data / _MARK
    if not mark.exists():
        if accounts.users() or any(archive.store.keys()):
            raise FilmroomError(
                f"{mark.parent} is an archive in use, and the demo would add made-up patients and "
                "an admin to it; leave out --data, or name a new folder"
            )
        with own_files():
            mark.write_text("This folder belongs to `filmroom demo`. Keep no real images here.\n")
    with progress("Drawing the sample patients") as advance:
        populate(archive, advance)
    add_report(archive)
    add_mount(archive)
    add_orders(archive)
    password = secrets.token_urlsafe(9)
    if any(user.name.casefold() == USER for user in accounts.users()):
        accounts.change_user(USER, password=password, role=Role.ADMIN)
    else:
        accounts.add_user(USER, password, Role.ADMIN)
    return [
        "This is the demo, with synthetic patients. For real use, run `filmroom serve`.",
        f"Open this link to sign in: {site}/sign-in/link?key={accounts.create_sign_in_link(USER)}",
        f"The link works once. After that, the name is {USER} and the password {password}",
    ]
