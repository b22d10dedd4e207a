"""Starts the command in a new process that has the third-party libraries loaded already.

Loading them takes a second, which hundreds of tests would each pay. Filmroom itself loads anew.
"""

import multiprocessing
import os
import sys
from subprocess import CompletedProcess
from tempfile import NamedTemporaryFile

_LIBRARIES = """alembic.command alembic.config imagecodecs numpy PIL.Image pydantic_settings pydicom
    sqlalchemy sqlalchemy.dialects.sqlite typer yaml"""
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(_LIBRARIES.split())


def _main(arguments, environment, folder, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    sys.argv = ["filmroom", *arguments]
    from filmroom.cli import main

    main()


def run_command(arguments, environment=os.environ, timeout=170):
    arguments = list(map(str, arguments))
    with NamedTemporaryFile() as out, NamedTemporaryFile() as errors:
        given = arguments, dict(environment), os.path.realpath("."), (out.name, errors.name)
        process = FORKS.Process(target=_main, args=given)
        process.start()
        try:
            process.join(timeout)
            assert process.exitcode is not None, f"{arguments} did not end"
        finally:
            process.kill()
        return CompletedProcess(
            arguments, process.exitcode, out.read().decode(), errors.read().decode()
        )
