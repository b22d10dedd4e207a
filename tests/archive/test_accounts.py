import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import argon2
import pytest

from filmroom.archive import passwords, throttle
from filmroom.archive.accounts import Accounts, Role, SignInError
from filmroom.archive.schema import metadata
from filmroom.archive.throttle import ThrottledError
from filmroom.errors import FilmroomError, NotFoundError

pytestmark = pytest.mark.both_backends
PASSWORD, HERE, THERE = "sample password", "192.0.2.1", "192.0.2.2"


@pytest.fixture
def accounts(archive, monkeypatch):
    cheap = argon2.PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    monkeypatch.setattr(passwords, "_hasher", lambda: cheap)
    accounts = Accounts(archive.database)
    accounts.add_user("Sample", PASSWORD, Role.VIEWER)
    return accounts


@pytest.fixture
def skip_ahead(monkeypatch):
    def skip(seconds):
        before = time.time
        monkeypatch.setattr(time, "time", lambda: before() + seconds)

    return skip


def outcome(call, *arguments):
    try:
        call(*arguments)
    except FilmroomError as error:
        return type(error)
    return None


def guess(accounts, name="Sample", address=HERE):
    return outcome(accounts.sign_in, name, "a wrong guess", address)


def test_roles_are_ordered_by_power():
    assert Role.VIEWER < Role.CLINICIAN < Role.ADMIN
    assert max(Role) is Role.ADMIN
    assert [Role.CLINICIAN.includes(role) for role in Role] == [True, True, False]


def test_argon2_is_imported_only_when_needed():
    code = "import sys, filmroom.archive.accounts; print('argon2' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_real_hashes_are_argon2id():
    hashed = passwords.hash_password("caf\u00e9 sample")
    assert hashed.startswith("$argon2id$")
    assert passwords.password_matches("cafe\u0301 sample", hashed)
    assert not passwords.password_matches("cafe sample", hashed)


def test_a_session_lasts_until_sign_out(accounts):
    session = accounts.sign_in(" sAMPLE ", PASSWORD, HERE)
    assert accounts.by_session(session).name == "Sample"
    accounts.sign_out(session)
    assert accounts.by_session(session) is None


def test_sessions_and_links_expire_but_tokens_do_not(accounts, skip_ahead):
    session, token = accounts.sign_in("Sample", PASSWORD, HERE), accounts.create_token("t", "admin")
    setup, link = accounts.create_setup_link(), accounts.create_sign_in_link("Sample")
    skip_ahead(11.9 * 3600)
    assert accounts.by_session(session)
    skip_ahead(0.2 * 3600)
    assert accounts.by_session(session) is None
    skip_ahead(12 * 3600)
    assert outcome(accounts.complete_setup, setup, "Late", PASSWORD) is SignInError
    assert outcome(accounts.sign_in_by_link, link) is SignInError
    assert accounts.by_token(token).role is Role.ADMIN


@pytest.mark.parametrize(
    ("name", "password", "role", "reason"),
    [
        ("SAMPLE", PASSWORD, "viewer", "already called 'Sample'"),
        (" ", PASSWORD, "viewer", "a name needs"),
        ("x" * 65, PASSWORD, "viewer", "a name needs"),
        ("a\0b", PASSWORD, "viewer", "a name needs"),
        ("Other", "short", "viewer", "a password needs"),
        ("Other", PASSWORD, "owner", "a role is"),
    ],
)
def test_a_bad_user_is_refused(accounts, name, password, role, reason):
    with pytest.raises(FilmroomError, match=reason):
        accounts.add_user(name, password, role)
    assert len(accounts.users()) == 1


def test_changes_to_a_user_reach_open_sessions(accounts):
    session = accounts.sign_in("Sample", PASSWORD, HERE)
    accounts.set_role("sample", Role.CLINICIAN)
    assert accounts.by_session(session).role is Role.CLINICIAN
    accounts.set_password("sample", "another password")
    assert accounts.by_session(session) is None
    assert outcome(accounts.sign_in, "Sample", PASSWORD, HERE) is SignInError
    session = accounts.sign_in("Sample", "another password", HERE)
    accounts.remove_user("sample")
    accounts.add_user("Successor", PASSWORD, Role.ADMIN)
    assert accounts.by_session(session) is None
    assert outcome(accounts.remove_user, "sample") is NotFoundError


def test_the_last_admin_stays(accounts):
    accounts.create_token("script", Role.ADMIN)
    assert not accounts.has_admin()
    accounts.add_user("Boss", PASSWORD, Role.ADMIN)
    assert outcome(accounts.remove_user, "boss") is FilmroomError
    assert outcome(accounts.set_role, "boss", Role.VIEWER) is FilmroomError
    accounts.set_role("Sample", Role.ADMIN)
    accounts.remove_user("boss")
    assert [(user.name, user.role) for user in accounts.users()] == [("Sample", Role.ADMIN)]


def test_tokens(accounts):
    token = accounts.create_token("Script", Role.CLINICIAN)
    assert accounts.tokens() == [accounts.by_token(token)]
    assert outcome(accounts.create_token, "SCRIPT", Role.VIEWER) is FilmroomError
    accounts.revoke_token("script")
    assert accounts.by_token(token) is None
    assert outcome(accounts.revoke_token, "script") is NotFoundError


def test_a_secret_serves_one_purpose_and_is_not_stored(accounts, archive):
    secrets = [
        accounts.sign_in("Sample", PASSWORD, HERE),
        accounts.create_token("script", Role.ADMIN),
        accounts.create_setup_link(),
        accounts.create_sign_in_link("Sample"),
    ]
    assert [bool(accounts.by_session(one)) for one in secrets] == [True, False, False, False]
    assert [bool(accounts.by_token(one)) for one in secrets] == [False, True, False, False]
    guess(accounts, name=PASSWORD)
    stored = b"".join(path.read_bytes() for path in archive.settings.data.glob("index.sqlite*"))
    with archive.database.snapshot() as db:
        stored += repr([db.execute(t.select()).all() for t in metadata.sorted_tables]).encode()
    assert b"Sample" in stored
    assert not [one for one in (*secrets, PASSWORD) if one.encode() in stored]


def test_links_work_once_even_in_a_race(accounts):
    setup, link = accounts.create_setup_link(), accounts.create_sign_in_link("Sample")
    with ThreadPoolExecutor(8) as pool:
        setups = pool.map(
            lambda n: outcome(accounts.complete_setup, setup, n, PASSWORD), "abcdefgh"
        )
        links = pool.map(lambda _: outcome(accounts.sign_in_by_link, link), range(8))
        assert (list(setups).count(None), list(links).count(None)) == (1, 1)
    assert len(accounts.users()) == 2


def test_a_setup_link_is_void_once_there_is_an_admin(accounts):
    before = accounts.create_setup_link()
    accounts.add_user("Boss", PASSWORD, Role.ADMIN)
    for link in (before, accounts.create_setup_link()):
        with pytest.raises(SignInError, match="already set up"):
            accounts.complete_setup(link, "Other", PASSWORD)


def test_an_unknown_name_costs_a_hash_too(accounts, monkeypatch):
    hashed = []
    monkeypatch.setattr(argon2.PasswordHasher, "hash", lambda _, secret: hashed.append(secret))
    assert guess(accounts, "Nobody") is SignInError
    assert hashed == [b"a wrong guess"]


def test_parallel_guesses_are_counted(accounts):
    with ThreadPoolExecutor(16) as pool:
        outcomes = list(pool.map(lambda _: guess(accounts), range(32)))
    assert (outcomes.count(SignInError), outcomes.count(ThrottledError)) == (5, 27)


def test_a_guesser_locks_out_only_itself_and_not_for_long(accounts, skip_ahead):
    for _ in range(40):
        guess(accounts)
    assert outcome(accounts.sign_in, "Sample", PASSWORD, THERE) is None
    skip_ahead(200)
    for _ in range(10):
        assert outcome(accounts.sign_in, "Sample", PASSWORD, HERE) is ThrottledError
    skip_ahead(101)
    assert outcome(accounts.sign_in, "Sample", PASSWORD, HERE) is None


def test_many_addresses_cannot_keep_guessing_one_name(accounts):
    outcomes = [guess(accounts, address=f"192.0.2.{n}") for n in range(throttle.PER_NAME + 1)]
    assert outcomes == [SignInError] * throttle.PER_NAME + [ThrottledError]
    accounts.set_password("Sample", PASSWORD)
    assert outcome(accounts.sign_in, "Sample", PASSWORD, HERE) is None


def test_one_address_cannot_keep_trying_names(accounts):
    outcomes = []
    for number in range(throttle.PER_ADDRESS):
        accounts.sign_in("Sample", PASSWORD, HERE)
        outcomes.append(guess(accounts, f"name {number}"))
    assert outcomes == [SignInError] * throttle.PER_ADDRESS
    assert guess(accounts, "one more") is ThrottledError
