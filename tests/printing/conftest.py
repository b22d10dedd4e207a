import json

import numpy as np
import pytest
from support.samples import make_instance, save
from typer.testing import CliRunner

from filmroom.cli.printing import commands
from filmroom.errors import FilmroomError


@pytest.fixture(scope="session")
def print_data(tmp_path_factory):
    return tmp_path_factory.mktemp("printing")


@pytest.fixture
def run_print(print_data):
    """The command's JSON. A refusal is raised."""

    def run(*arguments):
        line = [*map(str, arguments), "--json", "--data", str(print_data)]
        result = CliRunner().invoke(commands, line)
        if isinstance(result.exception, FilmroomError) or not result.stdout:
            raise result.exception
        outcome = json.loads(result.stdout)
        assert result.exit_code == bool(outcome["failure"])
        return outcome

    return run


@pytest.fixture
def image_file(tmp_path):
    """Saves 12-bit pixels whose window changes nothing."""

    def make(pixels=None, **keywords):
        pixels = np.full((16, 16), 2000) if pixels is None else pixels
        plain = {
            "PatientName": "Sample^Rex",
            "PatientID": "S-1",
            "PatientBirthDate": None,
            "StudyDate": "20240131",
            "Rows": pixels.shape[-2],
            "Columns": pixels.shape[-1],
            "PixelData": pixels.astype("<u2").tobytes(),
            "WindowCenter": 2048,
            "WindowWidth": 4096,
        }
        instance = make_instance(**plain | keywords)
        return save(instance, tmp_path / f"{instance.SOPInstanceUID}.dcm")

    return make


@pytest.fixture
def ruler(image_file):
    """A white object of 100 x 50 mm on grey, in pixels that are not square."""
    pixels = np.full((100, 240), 2000)
    pixels[20:70, 20:220] = 4095
    return image_file(pixels, ImagerPixelSpacing=[1, 0.5])
