import os

import pytest
from playwright.sync_api import expect
from starlette.testclient import TestClient
from support.browser import chromium, serving
from viewer.driver import Viewer

from filmroom.web.viewer import is_built

expect.set_options(timeout=30_000)


@pytest.fixture
def authorization(app):
    token = app.state.site.accounts.create_token("sample", "viewer")
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture
def client(app, authorization):
    return TestClient(app, headers=authorization, follow_redirects=False)


@pytest.fixture(scope="module")
def browser():
    if not is_built():
        reason = "the viewer is not built (cd viewer && npm ci --ignore-scripts && npm run build)"
        if os.environ.get("CI") == "true":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    with chromium() as launched:
        yield launched


@pytest.fixture
def device():
    """Options for the browser's context. A module or a test may give its own."""
    return {"viewport": {"width": 1280, "height": 760}}


@pytest.fixture
def viewer(browser, app, archive, authorization, device):
    """Fails the test if the console shows an error that the test did not take."""
    with (
        serving(app) as address,
        browser.new_context(
            base_url=address, extra_http_headers=authorization, **device
        ) as context,
    ):
        driven = Viewer(context.new_page(), archive)
        yield driven
        assert driven.errors == []
