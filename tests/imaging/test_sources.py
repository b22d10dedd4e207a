import numpy as np
import pytest
from support.samples import make_instance, save

from filmroom import FilmroomError, InvalidDataError
from filmroom.imaging import Window, render


def test_a_data_set_and_its_file_give_the_same_picture(tmp_path):
    image = make_instance(Rows=1, Columns=2)
    path = save(image, tmp_path / "image.dcm")
    for source in (image, path, str(path)):
        assert np.asarray(render(source, window=Window(2048, 4096))).tolist() == [[0, 255]]


def test_a_file_that_cannot_be_drawn_says_why(tmp_path):
    with pytest.raises(FilmroomError, match=r"cannot read .*absent\.dcm: No such file"):
        render(tmp_path / "absent.dcm")
    (notes := tmp_path / "notes.txt").write_text("Not an image at all.")
    with pytest.raises(InvalidDataError, match="not a DICOM file"):
        render(notes)
