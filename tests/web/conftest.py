import re

import argon2
import pytest
from starlette.testclient import TestClient

from filmroom.archive import passwords


class Client(TestClient):
    def __init__(self, app, port=8080, **options):
        super().__init__(app, f"http://127.0.0.1:{port}", follow_redirects=False, **options)

    def csrf_token(self, page="/"):
        return re.search(r'name="csrf-token" content="(\w+)"', self.get(page).text)[1]

    def submit(self, address, page="/", **fields):
        return self.post(address, data=fields | {"csrf_token": self.csrf_token(page)})

    def sign_in(self, name, password="sample password", **fields):
        return self.submit("/sign-in", "/sign-in", name=name, password=password, **fields)


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    cheap = argon2.PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    monkeypatch.setattr(passwords, "_hasher", lambda: cheap)


@pytest.fixture
def accounts(app):
    return app.state.site.accounts


@pytest.fixture
def client_as(app):
    """Makes a client that is signed in as a new user, whose name is the role; or a stranger."""

    def make(role=None, app=app, **options):
        client = Client(app, **options)
        if role:
            app.state.site.accounts.add_user(role, "sample password", role)
            assert client.sign_in(role).status_code == 303
        return client

    return make


@pytest.fixture
def stranger(client_as):
    return client_as()


@pytest.fixture
def admin(client_as):
    return client_as("admin")


@pytest.fixture
def viewer(client_as):
    return client_as("viewer")


@pytest.fixture
def api(client_as, accounts):
    return client_as(headers={"Authorization": f"Bearer {accounts.create_token('api', 'admin')}"})
