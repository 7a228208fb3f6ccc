"""Random numbers that neither the workers nor the chunk size can change."""

import hashlib

import numpy as np


def random_stream(seed: int, purpose: str, draw: int = 0) -> np.random.Generator:
    """The generator for one numbered draw of one purpose, such as a step or a family of tests."""
    purpose_number = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8], "big")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose_number, draw)))
