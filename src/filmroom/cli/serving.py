"""`filmroom serve` and `filmroom demo`."""

from pathlib import Path
from typing import Annotated

import typer

from filmroom.cli import tls
from filmroom.cli.terminal import Data, command_group, open_archive

commands = command_group()

Host = Annotated[
    str | None,
    typer.Option(help="Where to listen. Default: 127.0.0.1. Other machines need 0.0.0.0."),
]
DicomPort = Annotated[int | None, typer.Option(help="For devices. Default: 11112.")]
HttpPort = Annotated[int | None, typer.Option(help="For browsers. Default: 8080.")]


@commands.command()
def serve(
    data: Data = None,
    host: Host = None,
    dicom_port: DicomPort = None,
    http_port: HttpPort = None,
    dicom_tls_port: Annotated[
        int | None, typer.Option(help="For devices that use TLS. Default: 2762.")
    ] = None,
    plain_dicom: Annotated[
        bool | None,
        typer.Option("--plain-dicom/--no-plain-dicom", help="Whether devices may do without TLS."),
    ] = None,
    tls_certificate: tls.Certificate = None,
    tls_key: tls.Key = None,
    tls_trusted: tls.Trusted = None,
    tls_client_certificates: Annotated[
        str | None, typer.Option(help="Where callers need one: off, dicom, http or both.")
    ] = None,
) -> None:
    """Run the archive, for devices and browsers."""
    from filmroom.cli.server import run_server

    with open_archive(
        data,
        host=host,
        dicom_port=dicom_port,
        http_port=http_port,
        dicom_tls_port=dicom_tls_port,
        plain_dicom=plain_dicom,
        tls_client_certificates=tls_client_certificates,
        **tls.tls_flags(tls_certificate, tls_key, tls_trusted),
    ) as archive:
        run_server(archive)


@commands.command()
def demo(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the demo. Default: its own.")
    ] = None,
    host: Host = None,
    dicom_port: DicomPort = None,
    http_port: HttpPort = None,
) -> None:
    """Run the archive on synthetic patients, in a folder of its own."""
    from filmroom.cli.demo import default_folder
    from filmroom.cli.server import run_server

    folder = data or default_folder()
    with open_archive(folder, host=host, dicom_port=dicom_port, http_port=http_port) as archive:
        run_server(archive, demo=True)
