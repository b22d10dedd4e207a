"""Why a film does not belong where a user has put it."""

from filmroom.dental import Film, Position


def misplacement(film: Film, position: Position) -> str:
    """Empty if the film's header does not speak against the position."""
    jaws = {tooth.jaw for tooth in film.teeth} or film.jaws
    sides = {tooth.side for tooth in film.teeth} or film.sides
    if not position.teeth:
        return ""
    if film.teeth and film.teeth[0].is_human != position.teeth[0].is_human:
        return "Wrong species. The film and the position number their teeth differently."
    wrong = [
        (name, form.format(*said), form.format(*expected))
        for name, form, said, expected in (
            ("jaw", "the {} jaw", jaws, position.jaws),
            ("side", "the patient's {}", sides, position.sides),
        )
        if said and said.isdisjoint(expected)
    ]
    if wrong:
        names, says, wants = zip(*wrong, strict=True)
        return (
            f"Wrong {' and '.join(names)}. The film is recorded as {' on '.join(says)}, "
            f"and this position is for {' on '.join(wants)}."
        )
    if film.teeth and set(film.teeth).isdisjoint(position.teeth):
        return "Other teeth. None of those recorded with the film belongs to this position."
    return ""
