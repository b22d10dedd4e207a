"""The command, in the test's own process: a fifth of the cost, and nothing of how it starts."""

import json
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from io import StringIO
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from filmroom import cli
from filmroom.cli import audited, terminal


def filmroom(*arguments, data, status=0):
    words, out, errors = list(map(str, (*arguments, "--data", data))), StringIO(), StringIO()
    with ExitStack() as stack, redirect_stdout(out), redirect_stderr(errors):
        stack.enter_context(patch("sys.argv", ["filmroom", *words]))
        # `main` sets these for good, and other tests call the commands bare.
        stack.enter_context(patch.object(terminal, "on_opening", terminal.on_opening))
        for _, info in audited.commands_of(cli.app):
            stack.callback(setattr, info, "callback", info.callback)
        with pytest.raises(SystemExit) as ended:
            cli.main()
    result = CompletedProcess(words, ended.value.code or 0, out.getvalue(), errors.getvalue())
    assert result.returncode == status and "fault in Filmroom" not in result.stderr, result
    return result


def filmroom_json(*arguments, **options):
    return json.loads(filmroom(*arguments, "--json", **options).stdout)


def invoke(commands, *arguments, status=0):
    """One group's command, bare: its errors are raised. With `--json`, gives the value."""
    words = list(map(str, arguments))
    result = CliRunner().invoke(commands, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in words else result.output
