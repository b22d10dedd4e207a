"""A small practice's archive, and everything that an archive holds, for comparing two."""

import os
import signal
from io import BytesIO

from sqlalchemy import inspect

from filmroom.archive.accounts import Accounts
from filmroom.archive.films import Films, Label, Part
from filmroom.archive.outbox import Outbox
from filmroom.archive.schema import TRIGRAMS
from filmroom.dicom.part10 import read_file
from support.correcting import BY, correcting, patient_of, study_of
from support.forking import FORKS
from support.samples import file_bytes, make_instance, store
from support.worklist import place

PARTS = {part: part.encode() * 9000 for part in Part}


def add_images(archive, count):
    images = [make_instance(PatientName=f"Sample^{n}", PatientID=f"S{n}") for n in range(count)]
    for image in images:
        store(archive, image)
    return images


def add_film(archive):
    return Films(archive).add(Label(device="SAMPLE"), PARTS)


def add_exposure(archive):
    file = read_file(BytesIO(file_bytes(make_instance())))
    return Outbox(archive).add(file, "sample-peer", "Sample", "Thorax")


def fill(archive):
    images = add_images(archive, 3)
    Accounts(archive.database).create_token("sample", "admin")
    archive.drafts.save(study_of(archive, images[0]), None, "Größe \0 猫", "Sample Vet")
    archive.links.create(study_of(archive, images[0]), "Sample Clinic", 3, True)
    kept, merged = patient_of(archive, images[0]), patient_of(archive, images[2])
    correcting(archive).edit(kept, {"name": "Sample^Größe", "species": "dog"})
    correcting(archive).merge(merged, kept, despite_differences=True)
    place(archive)
    archive.bin.put(study_of(archive, images[1]), BY)
    archive.stationery.set_logo(bytes(range(256)))
    Films(archive).mark_discarded(add_film(archive), True)
    add_exposure(archive)
    Outbox(archive).entries()
    archive.audit.flush()
    return images


def read(store, key):
    with store.open(key) as file:
        return file.read()


def everything(archive):
    """Rows are read without the schema, so that a table which it lacks is compared too."""
    held = {}
    with archive.database.snapshot() as db:
        for name in set(inspect(db).get_table_names()) - {"pairing"}:
            if name.startswith(TRIGRAMS):  # derived, and laid out by the order of its writes
                continue
            rows = db.exec_driver_sql(f'SELECT * FROM "{name}"').mappings()
            held[name] = {frozenset(row.items()) for row in rows}
    for name, one in archive.stores.items():
        held[f"{name}/"] = {(key, read(one, key)) for key in list(one.keys())}
    return held


def assert_holds_all_of(archive, before):
    """The copy is the same, but for its own mark and its own entry in the audit trail."""
    after = everything(archive)
    assert len(after.pop("audit") - before["audit"]) == 1
    assert before["audit"] <= everything(archive)["audit"] and len(after.pop("identity")) == 1
    assert after == {name: v for name, v in before.items() if name not in ("audit", "identity")}


def _die_at_write(arguments, number, text):
    import itertools
    import sys

    from filmroom.archive.objects import FileStore
    from filmroom.archive.s3 import S3Store
    from filmroom.cli import main

    count = itertools.count(1)
    for kind in (FileStore, S3Store):

        def write(store, key, content, write=kind.write):
            write(store, key, content)
            if text in key and next(count) == number:
                os.kill(os.getpid(), signal.SIGKILL)

        kind.write = write
    sys.argv = ["filmroom", *arguments]
    main()


def killed(*arguments, after, text):
    """Runs a command, which gets SIGKILL once it has written so many files with such a name."""
    process = FORKS.Process(target=_die_at_write, args=(list(map(str, arguments)), after, text))
    process.start()
    process.join(120)
    assert process.exitcode == -signal.SIGKILL
