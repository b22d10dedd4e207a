"""`filmroom commit`."""

from filmroom.cli.terminal import command_group

commands = command_group()
