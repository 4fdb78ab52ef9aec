import itertools

import numpy as np
import pytest
import soundfile


@pytest.fixture
def make_files(tmp_path):
    """Write a different quarter-second of noise under each name, and return their folder."""
    seeds = itertools.count()

    def make_files(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            noise = np.random.default_rng(next(seeds)).uniform(-0.5, 0.5, 500)
            soundfile.write(tmp_path / name, noise, 2000)
        return tmp_path

    return make_files
