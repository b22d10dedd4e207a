"""`filmroom pet`."""

from filmroom.cli.terminal import command_group

commands = command_group("PET series, SUV and regions.")
