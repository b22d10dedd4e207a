"""`filmroom dental`."""

from filmroom.cli.terminal import command_group

commands = command_group("Dental mounts and tooth numbers.")
