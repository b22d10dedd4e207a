"""`filmroom print`."""

from filmroom.cli.terminal import command_group

commands = command_group()
