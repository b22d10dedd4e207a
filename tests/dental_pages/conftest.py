import pytest
from starlette.testclient import TestClient
from support.samples import store

from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.workflows.studies import image_key


@pytest.fixture
def authorization(app):
    return {"Authorization": f"Bearer {app.state.site.accounts.create_token('Dr S', 'clinician')}"}


@pytest.fixture
def client(app, authorization):
    return TestClient(app, headers=authorization, follow_redirects=False)


@pytest.fixture
def keep(archive):
    """Stores data sets. Gives the address of the first one's mount, then the key of each."""

    def kept(*datasets):
        found = []
        for dataset in datasets:
            exact = {"SOPInstanceUID": [store(archive, dataset).sop_instance]}
            found.append(archive.index.instances(Query(Level.IMAGE, exact=exact))[-1])
        return f"/studies/{found[0].study_key}/mount", *map(image_key, found)

    return kept
