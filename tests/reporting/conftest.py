import pytest
from starlette.testclient import TestClient


@pytest.fixture
def signed_in(app):
    """Makes a client with the session of a new user."""

    def make(name, role="clinician"):
        accounts = app.state.site.accounts
        accounts.add_user(name, "sample password", role)
        client = TestClient(app)
        page = client.get(f"/sign-in/link?key={accounts.create_sign_in_link(name)}").text
        client.headers["X-CSRF-Token"] = page.split('name="csrf-token" content="')[1].split('"')[0]
        return client

    return make


@pytest.fixture
def vet(signed_in):
    return signed_in("Sample Vet")
