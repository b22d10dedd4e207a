"""Opens a data folder."""

from typing import Self

from filmroom.archive.animals import Animals
from filmroom.archive.audit import Audit
from filmroom.archive.connections import ConnectionLog
from filmroom.archive.database import Database
from filmroom.archive.devices import Devices
from filmroom.archive.drafts import Drafts
from filmroom.archive.filesystem import make_folder, storage_error
from filmroom.archive.images import Images
from filmroom.archive.objects import FileStore, ObjectStore
from filmroom.archive.orders import Orders
from filmroom.archive.queries import ImageIndex
from filmroom.archive.spool import SpoolFolder
from filmroom.archive.stationery import Stationery
from filmroom.errors import StorageError
from filmroom.settings import Settings

STORES = ("objects", "films", "outbox")


class Archive:
    """Several processes may have one folder open, and threads may share this object."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.limits = settings, settings.limits
        folder = settings.data
        # For temporary files, which may be as large as any object and as private.
        self.scratch = folder / "incoming"
        try:
            if not folder.exists():
                make_folder(folder)
            if not folder.is_dir():
                raise StorageError(f"{folder} is a file, and the data folder must be a folder")
            (folder / "objects").mkdir(mode=0o700, exist_ok=True)
            self.stores: dict[str, ObjectStore] = {n: FileStore(folder / n) for n in STORES}
            self.store = self.stores["objects"]
            self.spools = SpoolFolder(self.scratch, self.limits, settings.min_free_bytes)
            self.spools.sweep()
            self.database = Database(folder)
        except OSError as error:
            raise storage_error(error) from error
        self.images = Images(self.database, self.store, self.spools)
        self.index = ImageIndex(self.database)
        self.audit = Audit(self.database)
        self.animals = Animals(self.database)
        self.drafts = Drafts(self.database)
        self.stationery = Stationery(self.database)
        self.devices = Devices(self.database)
        self.orders = Orders(self.database)
        self.connections = ConnectionLog(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()
