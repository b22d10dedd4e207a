"""The patient's size, by the formulas that PS3.16 names for each SUV Type."""

from collections.abc import Callable
from functools import cached_property

from filmroom import vet
from filmroom.pet.uptake.ledger import Ledger, named, positive
from filmroom.pet.uptake.model import Given, NoSuvError, SuvType

_WEIGHT, _HEIGHT, _SEX = "Patient's Weight", "Patient's Size", "Patient's Sex"

# Kilograms from kilograms and centimetres: the name, then male and female.
Formula = Callable[[float, float], float]


def _james(scale: float, square: float) -> Formula:
    return lambda kg, cm: scale * kg - square * (kg / cm) ** 2


def _janmahasatian(base: float, slope: float) -> Formula:
    return lambda kg, cm: 9270 * kg / (base + slope * kg / (cm / 100) ** 2)


def _ideal(base: float, slope: float) -> Formula:
    return lambda kg, cm: base + slope * (cm - 152)


_MASSES = {
    SuvType.LBM: ("Lean body mass (James, 120)", _james(1.10, 120), _james(1.07, 148)),
    SuvType.LBMJAMES128: ("Lean body mass (James, 128)", _james(1.10, 128), _james(1.07, 148)),
    SuvType.LBMJANMA: (
        "Lean body mass (Janmahasatian)",
        _janmahasatian(6680, 216),
        _janmahasatian(8780, 244),
    ),
    SuvType.IBW: ("Ideal body weight", _ideal(48, 1.06), _ideal(45.5, 0.91)),
}
# No patient of the species weighs more kilograms than this, so a greater number is in grams.
_HEAVIEST = {
    species: kg
    for kg, names in (
        (0.5, "mouse, white-footed mouse, deer mouse, hamster, gerbil, budgerigar, cockatiel"),
        (2, "rat, cotton rat, degu, chinchilla, common marmoset, pigeon, bearded dragon"),
        (5, "guinea pig, ferret, hedgehog, parrot, falcon"),
        (30, "cat, rabbit, fox, chicken, duck, iguana"),
        (170, "dog, wolf, monkey, bird, alpaca"),
        (300, "sheep, goat, llama"),
        (800, "pig, donkey"),
        (2000, "horse, mule, cattle, camel"),
    )
    for species in names.split(", ")
}
_HEAVIEST_PERSON = 650
# Of an unknown species, this many are a draught horse's kilograms or a rabbit's grams.
_EITHER = (1000, 1600)
_HEAVIEST_PATIENT = 8000


class Body:
    """Each fact is read, and recorded, only if a formula needs it."""

    def __init__(self, ledger: Ledger, given: Given) -> None:
        self._ledger, self._given = ledger, given

    def size(self, kind: SuvType) -> float:
        """Grams, or square centimetres for surface area."""
        if kind is SuvType.BW:
            return self.weight_kg * 1000
        if self._patient.is_animal:
            raise NoSuvError(
                f"The formula of SUV{kind} is for people. {self._patient.reason}"
                " Only body weight applies to animals."
            )
        if kind is SuvType.BSA:
            area = float(0.007184 * self.weight_kg**0.425 * self._height_cm**0.725)
            self._ledger.step(f"Body surface area (Du Bois) = {area:.6g} m2")
            return area * 1e4
        return self._mass_kg(kind) * 1000

    def _mass_kg(self, kind: SuvType) -> float:
        name, male, female = _MASSES[kind]
        kg, cm = 0.0 if kind is SuvType.IBW else self.weight_kg, self._height_cm
        formulas = {"M": [male], "F": [female], "O": [male, female]}[self._sex]
        masses = [formula(kg, cm) for formula in formulas]
        if min(masses) <= 0:
            raise NoSuvError(f"{name} is {min(masses):.3g} kg: the formula fails at this size.")
        if any(formula(kg + 0.1, cm) < formula(kg, cm) for formula in formulas):
            self._ledger.notes.append(
                f"{name} falls as weight rises at this size, and is too low. Prefer lbmjanma."
            )
        mass = sum(masses) / len(masses)
        mean = ", the mean of the male and female formulas" if len(masses) > 1 else ""
        self._ledger.step(f"{name} = {mass:.6g} kg{mean}")
        return mass

    @cached_property
    def _patient(self) -> vet.Description:
        return vet.describe(self._ledger.series.header)

    @cached_property
    def weight_kg(self) -> float:
        ledger, keyword = self._ledger, "PatientWeight"
        if given := self._given.weight_kg:
            if given > _HEAVIEST_PATIENT:
                raise NoSuvError(f"The supplied weight of {given:g} kg is not plausible.")
            ledger.user(_WEIGHT, f"{given:g} kg", keyword, ledger.first.get(keyword, ""))
            return given
        weight = positive(ledger.text(keyword, _WEIGHT), _WEIGHT, keyword, "Supply the weight.")
        heaviest, grams_from = self._weight_limits()
        if 0.001 <= weight < heaviest:
            ledger.header(_WEIGHT, f"{weight:g} kg", keyword)
            return weight
        if not grams_from <= weight < heaviest * 1000:
            raise NoSuvError(
                f"{named(_WEIGHT, keyword)} is {weight:g}, which for this patient is not clearly"
                " kilograms or grams. Supply the weight."
            )
        ledger.repair(_WEIGHT, f"{weight / 1000:g} kg", keyword, f"{weight:g} can only be grams")
        return weight / 1000

    def _weight_limits(self) -> tuple[float, float]:
        """The number that kilograms stay below, and the one that grams start from."""
        species = self._patient.species
        if species and (heaviest := _HEAVIEST.get(species.text.lower())):
            return heaviest, heaviest * 5
        if self._patient.kind is vet.PatientKind.HUMAN:
            return _HEAVIEST_PERSON, 1000
        return _EITHER

    @cached_property
    def _height_cm(self) -> float:
        ledger, keyword = self._ledger, "PatientSize"
        given = self._given.height_m
        height = given or positive(
            ledger.text(keyword, _HEIGHT), _HEIGHT, keyword, "Supply the height."
        )
        if not given and 30 <= height <= 280:
            why = f"{height:g} can only be centimetres"
            ledger.repair(_HEIGHT, f"{height / 100:g} m", keyword, why)
            return height
        if not 0.3 <= height <= 2.8:
            raise NoSuvError(f"A height of {height:g} m is not plausible. Supply it in metres.")
        if given:
            ledger.user(_HEIGHT, f"{given:g} m", keyword, ledger.first.get(keyword, ""))
        else:
            ledger.header(_HEIGHT, f"{height:g} m", keyword)
        return height * 100

    @cached_property
    def _sex(self) -> str:
        ledger, keyword = self._ledger, "PatientSex"
        if given := self._given.sex:
            ledger.user(_SEX, given, keyword, ledger.first.get(keyword, ""))
            return given
        sex = ledger.text(keyword, _SEX).upper()
        if sex not in ("M", "F", "O"):
            raise NoSuvError(f"{named(_SEX, keyword)} is {sex or 'missing'}. Supply M, F or O.")
        ledger.header(_SEX, sex, keyword)
        return sex
