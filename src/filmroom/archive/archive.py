"""Opens an archive: in a data folder, or in PostgreSQL and S3."""

from typing import Self

from filmroom.archive.animals import Animals
from filmroom.archive.audit import Audit
from filmroom.archive.backup.identity import FolderHold, refuse_if_unfinished
from filmroom.archive.backup.state import Safety
from filmroom.archive.connections import ConnectionLog
from filmroom.archive.corrections.bin import Bin
from filmroom.archive.corrections.correcting import Corrections
from filmroom.archive.corrections.review import Review
from filmroom.archive.corrections.settling import settle_patient
from filmroom.archive.database import Database
from filmroom.archive.devices import Devices
from filmroom.archive.drafts import Drafts
from filmroom.archive.filesystem import make_folder, storage_error
from filmroom.archive.images import Images
from filmroom.archive.links import Links
from filmroom.archive.node import Node, refuse_if_shared
from filmroom.archive.objects import STORES, FileStore, ObjectStore
from filmroom.archive.orders import Orders
from filmroom.archive.privacy import make_private
from filmroom.archive.queries import ImageIndex
from filmroom.archive.spool import SpoolFolder
from filmroom.archive.stationery import Stationery
from filmroom.errors import StorageError
from filmroom.settings import Settings


class Archive:
    """Several processes may have one folder open, and threads may share this object."""

    def __init__(
        self, settings: Settings, *, migrating: bool = False, reindexing: bool = False
    ) -> None:
        """For `filmroom migrate`, `migrating` opens either side, whichever the folder belongs to;
        it ends with `node.claim_folder()`. `reindexing` lets a new database take over a bucket.
        """
        self.settings, self.limits = settings, settings.limits
        folder = settings.data
        # For temporary files, which may be as large as any object and as private.
        self.scratch = folder / "incoming"
        try:
            if not folder.exists():
                make_folder(folder)
            if not folder.is_dir():
                raise StorageError(f"{folder} is a file, and the data folder must be a folder")
            make_private(folder)
            self.hold = FolderHold(folder)
            if not migrating:
                self.hold.share()
            self.spools = SpoolFolder(self.scratch, self.limits, settings.min_free_bytes)
            self.spools.sweep()
            self.node: Node | None = None
            self.stores: dict[str, ObjectStore]
            if settings.is_shared:
                self.node = Node(settings, self.scratch, migrating=migrating, reindexing=reindexing)
                self.stores, self.database = self.node.stores, self.node.database
            else:
                if not migrating:
                    refuse_if_shared(folder)
                (folder / "objects").mkdir(mode=0o700, exist_ok=True)
                self.stores = {name: FileStore(folder / name) for name in STORES}
                self.database = Database(folder)
            self.store = self.stores["objects"]
            make_private(folder)  # SQLite makes its files as the umask says
        except BaseException as error:
            if hasattr(self, "hold"):
                self.hold.close()
            if isinstance(error, OSError):
                raise storage_error(error) from error
            raise
        self.images = Images(self.database, self.store, self.spools)
        self.index = ImageIndex(self.database)
        self.audit = Audit(self.database, folder)
        self.images.on_stored = self.audit.note_stored
        self.links = Links(self.database, self.audit)
        self.animals = Animals(self.database, settle_patient)
        self.corrections = Corrections(self.database, self.audit)
        self.review = Review(self.database, self.audit)
        self.bin = Bin(self.database, self.store, self.audit)
        self.drafts = Drafts(self.database)
        self.stationery = Stationery(self.database)
        self.devices = Devices(self.database)
        self.orders = Orders(self.database)
        self.safety = Safety(self.database, settings)
        self.connections = ConnectionLog(self.database)
        try:
            if not migrating:
                refuse_if_unfinished(self.database)
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.audit.close()
        self.database.close()
        self.hold.close()
        if self.node:
            self.node.close()
