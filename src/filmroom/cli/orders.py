"""`filmroom order`."""

from filmroom.cli.terminal import command_group

commands = command_group("Orders, which devices see in their worklist.")
