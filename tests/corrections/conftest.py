import pytest
from starlette.testclient import TestClient


@pytest.fixture
def bearer(app):
    return {"Authorization": f"Bearer {app.state.site.accounts.create_token('Dr S', 'admin')}"}


@pytest.fixture
def api(app, bearer):
    return TestClient(app, headers=bearer, follow_redirects=False)
