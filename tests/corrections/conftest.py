import pytest
from starlette.testclient import TestClient

from filmroom.web.app import create_app


@pytest.fixture
def app(archive):
    return create_app(archive, dicom_port=11112)


@pytest.fixture
def bearer(app):
    return {"Authorization": f"Bearer {app.state.site.accounts.create_token('Dr S', 'admin')}"}


@pytest.fixture
def api(app, bearer):
    return TestClient(app, headers=bearer, follow_redirects=False)
