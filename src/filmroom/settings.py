"""Settings come from flags, then FILMROOM_* variables, then filmroom.toml in the data folder."""

import dataclasses
import difflib
import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from filmroom.addressing import ae_title_fault
from filmroom.errors import FilmroomError
from filmroom.limits import DEFAULT_LIMITS, Limits

SETTINGS_FILE = "filmroom.toml"


def _ae_title(text: str) -> str:
    if fault := ae_title_fault(text.strip()):
        raise ValueError(fault)
    return text.strip()


def _origins(given: object) -> object:
    """As browsers spell them: in lower case, and without a path or a default port."""
    listed = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(listed, list | tuple):
        return given
    origins = [str(origin).strip().lower().removesuffix("/") for origin in listed]
    if not all(
        re.fullmatch(r"https?://([a-z0-9_.-]+|\[[0-9a-f:]+\])(:[0-9]+)?", o) for o in origins
    ):
        raise ValueError("an origin is a scheme, a host and a port, such as http://localhost:3000")
    return [o.removesuffix(":443" if o.startswith("https") else ":80") for o in origins]


def _public_url(text: str) -> str:
    return text and _origins([text])[0]  # type: ignore[index]


def _database_url(url: SecretStr) -> SecretStr:
    """Strict, as a parser that takes part of a password for the host would print it."""
    text = url.get_secret_value().strip()
    host = r"(\[[0-9a-fA-F:]+\]|[\w.%-]*)(:[0-9]+)?"
    form = rf"postgres(ql)?://([^@/?\s]*@)?{host}(,{host})*(/[^@?\s]*)?(\?[^@\s]*)?"
    if text and not re.fullmatch(form, text):
        raise ValueError(
            "write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, and in the password "
            "write @ as %40, / as %2F, ? as %3F, % as %25 and a space as %20"
        )
    return SecretStr(text)


def _long_secret(secret: SecretStr) -> SecretStr:
    if not re.fullmatch(r"([!-~]{20,})?", secret.get_secret_value()):
        raise ValueError("it needs 20 or more ASCII characters, and no space")
    return secret


def s3_parts(location: str) -> tuple[str, str]:
    """The bucket and the prefix."""
    found = re.fullmatch(r"(?i:s3)://([\w.-]+)((?:/[^/@\0-\x1f]+)*)/?", location.strip())
    if not found or {".", ".."} & {found[1], *found[2].split("/")}:
        raise ValueError("write it as s3://BUCKET or s3://BUCKET/PREFIX, without keys")
    return found[1], found[2].removeprefix("/")


def _s3_location(text: str) -> str:
    return text and "s3://{}/{}".format(*s3_parts(text)).removesuffix("/")


def _s3_endpoint(text: str) -> str:
    form = r"https?://(\[[0-9a-fA-F:]+\]|[a-zA-Z0-9_.-]+)(:[0-9]{1,5})?(/[\w./-]*)?"
    if text and not re.fullmatch(form, text.strip(), re.ASCII):
        raise ValueError("write it as https://HOST or https://HOST:PORT, without keys")
    return text.strip().rstrip("/")


def _backup_place(text: str) -> str:
    if not text or text.lower().startswith("s3:"):
        return _s3_location(text)
    if "\0" in text or not (path := Path(os.path.expanduser(text))).is_absolute():  # noqa: PTH111
        raise ValueError("write a whole path, such as /mnt/drive/filmroom, or s3://BUCKET/PREFIX")
    return os.path.normpath(path)


def _time_of_day(given: object) -> str:
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", str(given).strip())):
        raise ValueError('write it by the 24-hour clock, such as "02:00"')
    return f"{found[1]:0>2}:{found[2]}"


File = Annotated[Path, AfterValidator(lambda path: Path(os.path.expanduser(path)))]  # noqa: PTH111
LowerCase = BeforeValidator(lambda given: str(given).strip().lower())
Port = Annotated[int, Field(ge=0, le=65535)]
Count = Annotated[int, Field(gt=0)]
Duration = Annotated[float, Field(gt=0, le=1e6)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="FILMROOM_", env_ignore_empty=True, enable_decoding=False, frozen=True
    )

    data: Path
    host: str = Field("127.0.0.1", min_length=1)
    dicom_port: Port = 11112
    http_port: Port = 8080
    ae_title: Annotated[str, AfterValidator(_ae_title)] = "FILMROOM"
    trust_loopback: bool = True
    min_free_bytes: Count | None = None
    session_hours: Duration = 12
    paper: Literal["A4", "letter"] = "A4"
    allowed_origins: Annotated[tuple[str, ...], BeforeValidator(_origins)] = ()
    # Where those who are sent a link reach this server.
    public_url: Annotated[str, AfterValidator(_public_url)] = ""

    # A path that is not absolute starts in the data folder.
    tls_certificate: File | None = None
    tls_key: File | None = None
    tls_trusted: File | None = None
    tls_client_certificates: Annotated[Literal["off", "dicom", "http", "both"], LowerCase] = "off"
    dicom_tls_port: Port = 2762
    plain_dicom: bool = True
    https: bool = True

    log_format: Annotated[Literal["text", "json"], LowerCase] = "text"
    log_level: Annotated[Literal["debug", "info", "warning", "error"], LowerCase] = "info"
    metrics_token: Annotated[SecretStr, AfterValidator(_long_secret)] = SecretStr("")

    database_url: Annotated[SecretStr, AfterValidator(_database_url)] = SecretStr("")
    s3_location: Annotated[str, AfterValidator(_s3_location)] = ""
    s3_endpoint: Annotated[str, AfterValidator(_s3_endpoint)] = ""
    s3_region: str = Field("us-east-1", pattern="^[A-Za-z0-9_-]+$")
    s3_access_key: SecretStr = SecretStr("")
    s3_secret_key: SecretStr = SecretStr("")
    s3_machine_role: bool = False
    backend_timeout_seconds: Duration = 15

    backup_to: Annotated[str, AfterValidator(_backup_place)] = ""
    backup_time: Annotated[str, BeforeValidator(_time_of_day)] = "02:00"
    backup_keep: Count = 7
    # For a backup at another S3 service than the archive's.
    backup_s3_endpoint: Annotated[str, AfterValidator(_s3_endpoint)] = ""
    backup_s3_region: str = ""
    backup_s3_access_key: SecretStr = SecretStr("")
    backup_s3_secret_key: SecretStr = SecretStr("")
    check_megabytes_per_second: float = Field(2, ge=0, le=1e6)
    check_every_days: Duration = 30

    max_pdu_bytes: int = Field(DEFAULT_LIMITS.max_pdu_bytes, ge=16384, lt=1 << 32)
    max_object_bytes: Count = DEFAULT_LIMITS.max_object_bytes
    max_inflated_bytes: Count = DEFAULT_LIMITS.max_inflated_bytes
    # Parsers recurse, and Python's stack must outlast them.
    max_nesting_depth: int = Field(DEFAULT_LIMITS.max_nesting_depth, gt=0, le=128)
    max_elements: Count = DEFAULT_LIMITS.max_elements
    max_frame_pixels: Count = DEFAULT_LIMITS.max_frame_pixels
    max_associations: Count = DEFAULT_LIMITS.max_associations
    max_idle_seconds: Duration = DEFAULT_LIMITS.max_idle_seconds
    max_handshake_seconds: Duration = DEFAULT_LIMITS.max_handshake_seconds

    @property
    def is_shared(self) -> bool:
        """Whether the archive is in PostgreSQL and S3, and not in the data folder."""
        return bool(self.database_url.get_secret_value() or self.s3_location)

    def embedded(self) -> "Settings":
        """The same, for the archive in the data folder."""
        return self.model_copy(update={"database_url": SecretStr(""), "s3_location": ""})

    @property
    def limits(self) -> Limits:
        return Limits(**{f.name: getattr(self, f.name) for f in dataclasses.fields(Limits)})


def load_settings(data: Path | None = None, **flags: Any) -> Settings:
    """A flag that is None was not given."""
    variables = EnvSettingsSource(Settings)()
    folder = data or variables.get("data") or platformdirs.user_data_dir("filmroom", False)
    folder = Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111 (never raises)
    given = {name: value for name, value in flags.items() if value is not None}
    values = read_settings_file(folder / SETTINGS_FILE) | variables | given
    values["data"] = folder
    try:
        return Settings(**values)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        if name in given:
            origin = "--" + name.replace("_", "-")
        elif name in variables:
            origin = f"FILMROOM_{name.upper()}"
        else:
            origin = f"{name} in {folder / SETTINGS_FILE}"
        reason = first["msg"].removeprefix("Value error, ")
        if (
            name in ("database_url", "backup_to", "metrics_token") or "s3_" in name
        ):  # it may hold a password
            raise FilmroomError(f"{origin} cannot be used: {reason}") from None
        raise FilmroomError(f"{origin} cannot be {first['input']!r}: {reason}") from None


def backup_schedule(folder: str, time: str) -> dict[str, str]:
    """The settings for a daily backup to a folder, from what a person typed."""
    folder = folder.strip()
    if folder and not (folder.startswith(("/", "~/")) and folder.isprintable()):
        raise FilmroomError("write the folder's whole path, such as /mnt/drive/filmroom")
    try:
        return {"backup_to": _backup_place(folder), "backup_time": _time_of_day(time)}
    except ValueError as error:
        raise FilmroomError(f"the daily backup cannot be set: {error}") from None


def settings_text(path: Path) -> str:
    try:
        content = path.read_bytes()
        # Windows editors write byte order marks, and UTF-16.
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return "\n".join(content.decode(encoding).splitlines())
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except UnicodeError:
        raise FilmroomError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except OSError as error:
        raise FilmroomError(f"{path} cannot be read: {error}") from None


def read_settings_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(settings_text(path))
    except tomllib.TOMLDecodeError as error:
        raise FilmroomError(f"{path} cannot be read: {error}") from None
    known = [name for name in Settings.model_fields if name != "data"]
    for name in values:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            raise FilmroomError(f"{path} has an unknown setting, {name!r}{hint}")
    return values
