import re
from importlib import import_module
from pkgutil import iter_modules

import pytest
from fastapi import Request
from support import routes
from support.routes import OTHER, PAGE

from filmroom.archive.accounts import Role
from filmroom.web.access import access_of, allow

ROLES = ["viewer", "clinician", "admin"]
AREAS = [import_module(f"support.routes.{area.name}") for area in iter_modules(routes.__path__)]
ROUTES = {route: rule for area in AREAS for route, rule in area.ROUTES.items()}
# Last, as it ends the session that tries the others.
ROUTES["POST /sign-out"] = ROUTES.pop("POST /sign-out")
CLOSED = {route: rule for route, rule in ROUTES.items() if rule[0]}


def call(client, route, **options):
    method, path = route.split()
    return client.request(method, re.sub(r"{.*?}", "1", path), **options)


def test_the_table_lists_every_route(app):
    declared = {f"{m} {r.path}": access_of(r).role for r in app.routes for m in r.methods}
    assert declared == {route: role for route, (role, _) in ROUTES.items()}


def test_without_a_login(stranger):
    for route, (role, kind) in ROUTES.items():
        response = call(stranger, route)
        sent_away = response.headers.get("location", "").startswith("/sign-in")
        expected = (bool(role) and kind == PAGE, bool(role) and kind == OTHER)
        assert (sent_away, response.status_code == 401) == expected, route


def test_with_a_wrong_token_even_a_session_does_not_help(admin):
    for route in CLOSED:
        assert call(admin, route, headers={"Authorization": "Bearer 0"}).status_code == 401, route


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("way", ["session", "token"])
def test_with_each_role(client_as, accounts, role, way):
    if way == "session":
        client = client_as(role)
        client.headers["X-CSRF-Token"] = client.csrf_token()
    else:
        client = client_as(headers={"Authorization": f"Bearer {accounts.create_token('t', role)}"})
    for route, (least, _) in CLOSED.items():
        # The requests are empty, so many are refused for what they lack.
        let_in = (200, 204, 303, 400, 404, 415, 422)
        allowed = let_in if ROLES.index(role) >= ROLES.index(least) else (403,)
        response = call(client, route)
        assert response.status_code in allowed, route
        assert "next=" not in response.headers.get("location", ""), route


def test_every_change_needs_the_csrf_token(admin, viewer):
    for route in [route for route in ROUTES if not route.startswith(("GET", "HEAD"))]:
        for fields in ({}, {"csrf_token": "é"}, {"csrf_token": viewer.csrf_token()}):
            response = call(admin, route, data=fields)
            assert response.status_code == 403, route
            assert "came from another site" in response.text, route


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://127.0.0.1:8080"}, 303),
        ({"Origin": "https://pacs.example", "Sec-Fetch-Site": "same-origin"}, 303),
        ({"Origin": "http://127.0.0.1:9090"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_a_form_must_come_from_this_origin(admin, headers, status):
    admin.headers.update(headers)
    assert admin.submit("/sign-out").status_code == status


def test_a_route_that_declares_nothing_is_for_admins(app, stranger, viewer, admin):
    app.get("/forgotten")(lambda: "secret")
    statuses = [client.get("/forgotten").status_code for client in (stranger, viewer, admin)]
    assert statuses == [401, 403, 200]


def test_unknown_addresses(stranger, admin):
    for path in ("/docs", "/redoc", "/nothing"):
        assert (stranger.get(path).status_code, admin.get(path).status_code) == (401, 404)
    for path in ("/static/%2e%2e/app.py", "/static/%00", "/static/", "/static/" + "x" * 5000):
        assert stranger.get(path).status_code == 404


def test_forms_are_bounded_and_streams_are_not(app, stranger, viewer):
    @app.post("/upload")
    @allow(Role.VIEWER, max_body=None)
    async def upload(request: Request):
        return sum([len(piece) async for piece in request.stream()])

    assert stranger.post("/sign-in", content=iter([bytes(70_000)])).status_code == 413
    assert viewer.post("/upload", content=bytes(70_000)).status_code == 403
    proof = {"X-CSRF-Token": viewer.csrf_token()}
    assert viewer.post("/upload", content=bytes(70_000), headers=proof).json() == 70_000


def test_every_answer_has_the_policy_and_a_fault_shows_no_traceback(app, client_as):
    @app.get("/faulty")
    @allow(Role.VIEWER, page=True)
    def faulty():
        raise RuntimeError("private detail")

    client = client_as("viewer", raise_server_exceptions=False)
    for path in ("/", "/healthz", "/static/filmroom.css", "/users", "/nothing", "/faulty"):
        response = client.get(path)
        assert response.headers["content-security-policy"].startswith("default-src 'none';")
        assert response.headers["x-content-type-options"] == "nosniff"
    assert response.status_code == 500
    assert "a fault of its own" in response.text
    assert "private detail" not in response.text
