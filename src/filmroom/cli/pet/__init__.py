"""`filmroom pet`."""

from filmroom.cli.pet import export, info, phantom, regions, suv
from filmroom.cli.terminal import command_group

commands = command_group("Compute SUV, measure regions and export PET series.")
commands.command()(suv.suv)
commands.command()(regions.measure)
commands.command()(export.export)
commands.command()(info.info)
commands.command()(phantom.phantom)
