"""Someone who types a page's examples in order, in a folder of sample files.

Each peer's address leads to one Filmroom on loopback, and each absolute path into that folder.
"""

import ast
import os
import re
import shlex
import subprocess
import threading
from contextlib import ExitStack, redirect_stdout
from functools import cached_property
from io import StringIO
from pathlib import Path

import uvicorn
from promises.entrances import commands
from support.in_process import filmroom
from support.manual import examples
from support.stored import opened

from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.net.listener import bind
from filmroom.web.app import create_app

COMMANDS = dict(commands())
_OURS = re.compile(r"(?:\$ |\w+=\$\()?(?:\S*/)?filmroom (.*?)\)?(?:\s+#.*)?")
_CALLS = re.compile(r"(api|curl) .*")
_PLACEHOLDERS = {"PATH": "scan", "FILE...": "image.dcm", "DIR": "new"}
# These are only parsed: they never end, or need a peer with a certificate.
_NOT_RUN = re.compile(r"^(serve|demo)\b|/tls|--fingerprint")
_SITE = "http://127.0.0.1:8080"


def lines_of(code):
    return code.replace("\\\n", " ").splitlines()


def is_example(language, code):
    if language in ("sh", "console"):
        return any(_OURS.fullmatch(line) or _CALLS.fullmatch(line) for line in lines_of(code))
    return language == "python"


class Reader(ExitStack):
    def __init__(self, peer_port):
        super().__init__()
        self._peer_port, self._data, self._names = peer_port, Path("data").absolute(), {}

    def type(self, language, code):
        if language == "python":
            self._python(code)
        elif language == "console":
            for line, shown in re.findall(r"^(\$ .*)\n((?:[^$].*\n)*)", code, re.MULTILINE):
                status = int(bool(re.search(r"[1-9]\d* error", shown)))
                said = self.command(_OURS.fullmatch(line)[1], status)
                assert said == shown, f"{line} prints\n{said}and not\n{shown}"
        else:
            for line in lines_of(code):
                if found := _OURS.fullmatch(line):
                    self.command(found[1])
                elif _CALLS.fullmatch(line):
                    self._call(line)

    def command(self, line, status=0):
        words = [self._word(word) for word in shlex.split(re.sub(r"\[(-.*?)\]", r"\1", line))]
        if _NOT_RUN.search(line):
            return _parse(words)
        data = words[words.index("--data") + 1] if "--data" in words else self._data
        return filmroom(*words, data=data, status=status).stdout

    def _word(self, word):
        word = re.sub(r"@[\w.-]+:\d+", f"@127.0.0.1:{self._peer_port}", word)
        return _PLACEHOLDERS.get(word, word.removeprefix("/"))

    @cached_property
    def _site(self):
        archive = self.enter_context(opened(self._data))
        listening = self.enter_context(bind("127.0.0.1", 0, "browsers"))
        app = create_app(archive, dicom_port=None)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off", ws="none"))
        thread = threading.Thread(target=server.run, args=([listening],))
        thread.start()
        self.callback(thread.join)
        self.callback(setattr, server, "should_exit", True)
        return f"http://127.0.0.1:{listening.getsockname()[1]}"

    @cached_property
    def _token(self):
        return self.command("token create reader --role clinician").strip()

    def _call(self, line):
        """With the `api` function that api.md defines."""
        (function,) = re.findall(r"^api\(\).*", "".join(examples("api.md", "sh")), re.MULTILINE)
        with opened(self._data) as archive:
            key = next(iter(archive.index.instances(Query(Level.IMAGE)))).study_key
        line = line.replace("curl ", "curl --fail-with-body ").replace("/KEY/", f"/{key}/")
        script = f"{function}\n{line}".replace(_SITE, self._site)
        assert set(re.findall(r"\w+://[^/]+", script)) == {self._site}
        variables = os.environ | {"TOKEN": self._token}
        done = subprocess.run(["sh", "-c", script], env=variables, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"

    def _python(self, code):
        """A comment that is a literal must be the line's value, or what it prints."""
        if _SITE in code:
            code, self._names["token"] = code.replace(_SITE, self._site), self._token
        for statement in ast.parse(code).body:
            source, claim = ast.unparse(statement), _claim(statement, code)
            with redirect_stdout(StringIO()) as printed:
                value = (eval if claim else exec)(source, self._names)
            if claim and source.startswith("print("):
                assert printed.getvalue().strip() == claim, source
            elif claim:
                assert value == ast.literal_eval(claim), source


def _claim(statement, code):
    comment = code.splitlines()[statement.end_lineno - 1].partition("  # ")[2]
    try:
        ast.literal_eval(comment)
    except (SyntaxError, ValueError):
        return ""
    return comment if isinstance(statement, ast.Expr) else ""


def _parse(words):
    name = "filmroom"
    while hasattr(COMMANDS[name], "commands"):
        name += f" {words.pop(0)}"
    COMMANDS[name].make_context(name, words)
