import pytest
from support.samples import store
from viewer.conftest import browser, client, device, viewer  # noqa: F401
from viewer.driver import stored_keys


@pytest.fixture
def authorization(app):
    return {"Authorization": f"Bearer {app.state.site.accounts.create_token('Dr S', 'clinician')}"}


@pytest.fixture
def keep(archive):
    """Stores series, and gives the address of the first one's fusion page."""

    def kept(*series):
        for slices in series:
            for one in slices:
                store(archive, one)
        return f"/studies/{stored_keys(archive, series[0][0])[0]}/pet"

    return kept
