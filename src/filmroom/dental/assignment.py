"""The best assignment of films to one layout's positions, and how good it is."""

from collections.abc import Sequence
from functools import cached_property
from math import inf

from filmroom.dental.films import FOR_PROCESSING, Film
from filmroom.dental.fit import TIE, Trust, costs
from filmroom.dental.layouts import Kind, Layout

# A film with one code moves this far from its best position, if that completes the layout.
_STRETCH = 1.5
# What counts against a layout, in the units of a film's fit.
_UNPLACED, _OTHER_PATIENTS, _UNUSED_KIND, _INCOMPLETE, _EMPTY = 8.0, 1.0, 0.3, 0.3, 0.05
_RETAKE, _HIDDEN = 0.1, 0.8  # a film under one that is like it, and under one that is not
_REPEAT = 0.2
_MOVED_TO_COMPLETE = 0.15  # the share of the cost of moves that give each position one film


class Assignment:
    """`films` come oldest first. Films and positions are known by their indices."""

    def __init__(self, films: Sequence[Film], layout: Layout, trust: Trust) -> None:
        self.films, self.layout = films, layout
        self.costs = [costs(film, layout, trust) for film in films]
        self._best = [min(row) for row in self.costs]

    @cached_property
    def places(self) -> dict[int, int]:
        """The position of each film that has one."""
        fitting = [film for film, best in enumerate(self._best) if best < inf]
        processed = {film: self._processed_from(film, fitting) for film in fitting}
        rivals = [film for film in fitting if processed[film] is None]
        slots = len(self.layout.positions)
        places = self._solve(dict.fromkeys(rivals, TIE))
        if len(set(places.values())) < slots <= len(rivals):
            vague = {film: _STRETCH if self._is_vague(film) else TIE for film in rivals}
            stretched = self._solve(vague)
            if len(set(stretched.values())) == slots:
                places = stretched
        return places | {raw: places[film] for raw, film in processed.items() if film is not None}

    @cached_property
    def least_score(self) -> float:
        """A bound on `score` that needs no solving."""
        return sum(_UNPLACED if best == inf else best for best in self._best) + self._unsuited()

    @cached_property
    def score(self) -> float:
        """The lower, the better the layout suits the films."""
        positions = self.layout.positions
        tops = {at: film for film, at in sorted(self.places.items())}
        if not tops:
            return self.least_score + _UNPLACED
        moved = sum(self.costs[film][at] - self._best[film] for film, at in self.places.items())
        under = {film: tops[at] for film, at in self.places.items() if film != tops[at]}
        stacked = sum(_RETAKE if self._are_alike(*pair) else _HIDDEN for pair in under.items())
        # Repeats of one tooth at several positions are more likely to be other views of it.
        repeated = {top for film, top in under.items() if self._is_vague(film)}
        stacked += _REPEAT * max(0, len(repeated) - 1)
        empty = len(positions) - len(tops)
        unused = {each.kind for each in positions} - {positions[at].kind for at in tops}
        return (
            self.least_score
            + moved * (1 if empty or stacked else _MOVED_TO_COMPLETE)
            + stacked
            + (_INCOMPLETE + _EMPTY * empty if empty else 0)
            + _UNUSED_KIND * len(unused - {Kind.PERIAPICAL})
        )

    def alternatives(self, film: int) -> list[int]:
        """Where else the film might belong."""
        at, row = self.places[film], self.costs[film]
        near = {other for other, cost in enumerate(row) if cost < row[at] + TIE}
        shares = sum(place == at for place in self.places.values()) > 1
        if shares and self._is_vague(film):  # it may be no retake
            holes = set(range(len(row))) - set(self.places.values())
            near |= {hole for hole in holes if row[hole] < row[at] + _STRETCH}
        # A film that was moved to complete the layout might have changed places with this one.
        near |= {
            place
            for other, place in self.places.items()
            if self.costs[other][at] + TIE < self.costs[other][place]
            and row[place] < row[at] + _STRETCH
        }
        return sorted(near - {at})

    def _solve(self, slack: dict[int, float]) -> dict[int, int]:
        """A film joins a stack rather than go further than its `slack` from its best fit."""
        places = {film: self.costs[film].index(self._best[film]) for film in slack}
        choices = (sum(c < self._best[f] + slack[f] for c in self.costs[f]) for f in slack)
        if all(count == 1 for count in choices):
            return places
        import numpy as np
        from scipy.optimize import linear_sum_assignment

        films, slots = list(slack), len(self.layout.positions)
        regret = np.array([self.costs[film] for film in films])
        regret -= regret.min(axis=1, keepdims=True)
        reach = np.array(list(slack.values()))
        regret[regret >= reach[:, None]] = inf
        # Among equals, the films go in the order that they were taken.
        regret += (
            1e-6 * np.subtract.outer(np.linspace(0, 1, len(films)), np.linspace(0, 1, slots)) ** 2
        )
        stacking = np.full((len(films), len(films)), inf)
        # A repeat lies under its own twin rather than hide the only film of another tooth.
        views = {film: (self.films[film].teeth, *self.costs[film]) for film in films}
        newest = {view: film for film, view in views.items()}
        np.fill_diagonal(stacking, reach + [_STRETCH * (newest[views[f]] == f) for f in films])
        rows, columns = linear_sum_assignment(np.hstack([regret, stacking]))
        seated = {films[row]: int(at) for row, at in zip(rows, columns, strict=True) if at < slots}
        for film in films:
            twins = [at for other, at in seated.items() if views[other] == views[film]]
            alike = [at for other, at in seated.items() if self._are_alike(film, other)]
            places[film] = seated.get(film, [*twins, *alike, places[film]][0])
        return places

    def _is_vague(self, film: int) -> bool:
        return len(self.films[film].teeth) < 2

    def _are_alike(self, film: int, other: int) -> bool:
        return self.costs[film] == self.costs[other]

    def _processed_from(self, raw: int, films: list[int]) -> int | None:
        """The For Presentation image of the same exposure as a For Processing one."""
        source = self.films[raw]
        if source.sop_class_uid != FOR_PROCESSING:
            return None
        shown = [
            film
            for film in films
            if self.films[film].sop_class_uid != FOR_PROCESSING and self._are_alike(film, raw)
        ]
        citing = [film for film in shown if source.sop_instance_uid in self.films[film].sources]
        timed = [film for film in shown if source.taken and self.films[film].taken == source.taken]
        return next(iter(citing or timed), None)

    def _unsuited(self) -> float:
        """For a layout of another species, or a child's for an adult."""
        teeth = [tooth for film in self.films for tooth in film.teeth]
        species = {film.species for film in self.films} - {""}
        if not species and all(tooth.is_human for tooth in teeth):
            species = {"human"}
        for_a_child = any(t.is_deciduous for each in self.layout.positions for t in each.teeth)
        is_a_child = any(tooth.is_deciduous for tooth in teeth)
        other_species = bool(species) and self.layout.species not in species
        # A cat's teeth are all among a dog's.
        guesses_cat = not species and self.layout.species == "cat"
        too_narrow = guesses_cat or (for_a_child and not is_a_child)
        return _UNPLACED * other_species + _OTHER_PATIENTS * too_narrow
