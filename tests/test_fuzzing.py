"""The fuzzer's checks on their seeds, and on seeded mutations of those."""

import random

import pytest
from support.fuzzing import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_and_their_mutations_hold(name):
    check, seeds = TARGETS[name]
    chance, inputs = random.Random(9), list(seeds())
    for seed in inputs:
        check(seed)
    for _ in range(150):
        mutant = bytearray(chance.choice(inputs))
        at = chance.randrange(len(mutant))
        mutant[at : at + chance.randrange(3)] = chance.randbytes(chance.randrange(3))
        check(bytes(mutant))
