"""BioSPPy's `pcg` as a segmenter, to compare with. It needs the `benchmark` extra."""

import warnings
from importlib.util import find_spec

import numpy as np

import hsml
from hsml.segmentation import BaseSegmenter


def is_installed() -> bool:
    """Whether the peer can run."""
    return all(find_spec(name) for name in ("biosppy", "peakutils"))


class BioSPPySegmenter(BaseSegmenter):
    """`biosppy.signals.pcg.pcg` at its defaults. Whatever it raises is passed on."""

    def find_sounds(self, recording: hsml.Recording) -> hsml.Segmentation:
        from biosppy.signals.pcg import pcg

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = pcg(np.array(recording.signal), recording.sample_rate, show=False)
        times = np.asarray(result["peaks"]) / recording.sample_rate
        kinds = np.asarray(result["heart_sounds"])
        return hsml.Segmentation(times[kinds == 1], times[kinds == 2])
