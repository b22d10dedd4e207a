"""Every way in, durably: into Filmroom, into Orthanc and into plain files, in turn."""

import json
import os
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from support.peers import run as run_program
from support.product import COMMAND, filmroom_json

from benchmarks import sending
from benchmarks.result import Result
from benchmarks.rivals import JSON, Side, filmroom_side, orthanc_side, seconds_for
from benchmarks.sending import CT, PET, RADIOGRAPH

ROUNDS = 5


def _quarters(paths: list[Path]) -> list[list[Path]]:
    size = len(paths) // 4
    return [paths[start : start + size] for start in range(0, len(paths), size)]


def _four_senders(side: Side, paths: list[Path]) -> None:
    sending.at_once(side.store, _quarters(paths))


def _four_writers(folder: Path, paths: list[Path]) -> None:
    sending.at_once(partial(sending.write_and_sync, folder), _quarters(paths))


def _one_by_one(side: Side, paths: list[Path]) -> None:
    for path in paths:
        sending.in_one_association(side, [path.read_bytes()])


def _post_each(orthanc: Side, paths: list[Path]) -> None:
    """Orthanc has no command to import with. Its manual has a script that does this."""
    with sending.connection_to(orthanc) as connection:
        for path in paths:
            connection.request("POST", "/instances", path.read_bytes())
            assert json.load(connection.getresponse())["Status"] == "Success"


@dataclass(frozen=True)
class Row:
    label: str
    # The size and the number of slices of each series in a round.
    series: list[tuple[tuple[int, int], int]]
    send: Callable[[Side, list[Path]], None] = Side.store
    write: Callable[[Path, list[Path]], None] = sending.write_and_sync
    target: float = 1.5
    is_import: bool = False


ROWS = (
    Row("C-STORE of 86 KB", [(PET, 200)] * 3),
    Row("C-STORE of 530 KB", [(CT, 200)] * 2),
    Row("C-STORE of 15.7 MB", [(RADIOGRAPH, 1)] * 24, target=2.5),
    Row("C-STORE from four senders", [(PET, 100), (CT, 100)] * 2, _four_senders, _four_writers),
    Row("C-STORE, one association for each", [(PET, 100), (CT, 100)], _one_by_one),
    Row("STOW-RS", [(PET, 200), (CT, 200)], sending.stow),
    Row("import", [(PET, 500), (CT, 500)], _post_each, is_import=True),
)


def measure(row: Row, folder: Path, rounds: int = ROUNDS) -> Result:
    data, files = folder / "filmroom", folder / "files"
    with filmroom_side(data) as filmroom, orthanc_side(folder / "orthanc") as orthanc:
        ways = [partial(row.send, filmroom), partial(row.send, orthanc)]
        if row.is_import:
            ways[0] = lambda _: run_program(COMMAND, "import", files, "--data", data)
        ways.append(partial(row.write, folder / "plain"))
        rates = {way: list[float]() for way in ways}
        for turn in range(rounds):
            paths = sending.saved(files, *(sending.scan(*series) for series in row.series))
            for way in ways[:: 1 if turn % 2 else -1]:
                os.sync()
                rates[way].append(len(paths) / seconds_for(partial(way, paths)))
        held = json.loads(*orthanc.get(JSON, "/statistics"))["CountInstances"]
    assert filmroom_json("verify", data=data)["sound"] == held == rounds * len(paths)
    ours, theirs, limit = map(statistics.median, rates.values())
    return Result(
        f"{row.label}: Filmroom {ours:.1f}/s, Orthanc {theirs:.1f}/s, {ours / theirs:.2f}x "
        f"(target: {row.target}x); plain write and sync {limit:.1f}/s",
        ours / theirs >= row.target,
    )


def run(top: Path) -> Iterator[Result]:
    # Nothing is deleted between rows: on ext4, that slows the creation of files for a while.
    for number, row in enumerate(ROWS):
        yield measure(row, top / str(number))
