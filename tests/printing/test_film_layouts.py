import random

import pytest

from filmroom.errors import FilmroomError
from filmroom.film.layout import Box, film_area, parse_layout


@pytest.mark.parametrize(
    ("text", "boxes"),
    [
        ("STANDARD\\1,2", [(0, 0, 8, 2), (0, 2, 8, 2)]),
        (" standard\\ 2, 2", [(0, 0, 4, 2), (4, 0, 4, 2), (0, 2, 4, 2), (4, 2, 4, 2)]),
        ("ROW\\2,1", [(0, 0, 4, 2), (4, 0, 4, 2), (0, 2, 8, 2)]),
        ("COL\\2,1", [(0, 0, 4, 2), (0, 2, 4, 2), (4, 0, 4, 4)]),
    ],
)
def test_boxes_come_in_the_order_of_their_positions(text, boxes):
    assert parse_layout(text).boxes(Box(0, 0, 8, 4)) == boxes


@pytest.mark.parametrize("text", ["", "STANDARD1,2", "STANDARD\\2", "ROW\\0", "STANDARD\\99,99"])
def test_a_wrong_layout_is_refused(text):
    with pytest.raises(FilmroomError, match=r"not a film layout|at most 400"):
        parse_layout(text)


def test_any_text_is_refused_or_fills_the_area():
    chance, read = random.Random(6), 0
    for _ in range(500):
        text = (
            chance.choice(["ROW", "col", "STANDARD"])
            + "\\"
            + "".join(chance.choices("0123,, ²", k=4))
        )
        try:
            boxes = parse_layout(text).boxes(Box(1, 1, 3, 5))
        except FilmroomError:
            continue
        read += 1
        assert sum(box.width * box.height for box in boxes) == pytest.approx(15)
    assert read > 50


def test_film_sizes_in_any_spelling():
    assert film_area("14IN X 17IN") == film_area("14x17") == (0, 0, 355.6, 431.8)
    assert film_area("letter", landscape=True) == (0, 0, 279.4, 215.9)
    with pytest.raises(FilmroomError, match="choose from"):
        film_area("B5")
