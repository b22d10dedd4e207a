"""`filmroom tls`, and the flags of commands that use TLS."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from filmroom.cli.terminal import Data, Json, command_group, finish, moment, open_archive, say
from filmroom.errors import FilmroomError

if TYPE_CHECKING:
    from filmroom.settings import Settings

commands = command_group("Make and show the certificate that encrypts connections.")


def _file(description: str) -> Any:
    return typer.Option(metavar="FILE", resolve_path=True, readable=False, help=description)


Certificate = Annotated[Path | None, _file("Our certificate for TLS, as PEM.")]
Key = Annotated[Path | None, _file("Its private key, as PEM.")]
Trusted = Annotated[Path | None, _file("The authorities and self-signed certificates to trust.")]


def tls_flags(
    certificate: Path | None, key: Path | None, trusted: Path | None
) -> dict[str, object]:
    return {"tls_certificate": certificate, "tls_key": key, "tls_trusted": trusted}


@commands.command()
def create(
    names: Annotated[
        list[str] | None,
        typer.Option("--name", help="A further name or address that this computer is called by."),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=36500, help="How long it is valid.")] = 820,
    replace: Annotated[bool, typer.Option("--replace", help="In place of the last.")] = False,
    data: Data = None,
) -> None:
    """Make a self-signed certificate, which turns TLS on."""
    from filmroom.workflows.encryption import create_certificate, own_certificate

    with open_archive(data) as archive:
        settings = archive.settings
    if settings.tls_certificate:
        raise FilmroomError(
            f"tls_certificate is set to {settings.tls_certificate}, so a new certificate would"
            " not be used. Remove that setting first"
        )
    if (renews := own_certificate(settings).exists()) and not replace:
        raise FilmroomError(
            "there is a certificate already. With --replace it is replaced, and each device and"
            " browser that trusts it must be given the new one"
        )
    create_certificate(settings, names or [], days)
    _show(settings, as_json=False)
    say("Give that file to each device and browser that should trust Filmroom.")
    if renews:
        say("A server that runs with TLS uses it at once.")
    else:
        say("Start Filmroom again. Its address then begins with https://, and devices can use TLS")
        say(f"on port {settings.dicom_tls_port}.")


@commands.command()
def show(data: Data = None, as_json: Json = False) -> None:
    """Show the certificate's names, expiry and fingerprint."""
    from filmroom.settings import load_settings

    _show(load_settings(data), as_json=as_json)


def _show(settings: "Settings", *, as_json: bool) -> None:
    from filmroom.net.tls import fingerprint
    from filmroom.workflows.encryption import certificate_in_use, tls_of

    if not (own := certificate_in_use(settings)):
        raise FilmroomError("there is no certificate. Make one with `filmroom tls create`")
    path = tls_of(settings).certificate
    facts = {"file": str(path), "names": own.names, "expires_at": own.expires_at}
    lines = [
        f"Certificate  {path}",
        f"For          {', '.join(own.names)}",
        f"Valid until  {moment(own.expires_at)}",
        f"Fingerprint  {fingerprint(own.der)}",
    ]
    finish(as_json, facts | {"fingerprint": fingerprint(own.der)}, lines)
