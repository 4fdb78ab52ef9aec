"""Files saved by earlier releases. If one fails, mend the code: users hold files like it."""

import json
import zipfile
from importlib.metadata import version

import numpy as np
import pytest
from packaging.version import Version

import hsml
from hsml.io.models import FORMAT_VERSION
from scripts.make_model_fixture import FOLDER, make_fixture


def assert_same_predictions(path):
    model = hsml.load_model(path)
    with np.load(path.with_suffix(".npz")) as stored:
        recordings = [hsml.Recording(x, stored["sample_rate"].item()) for x in stored["signals"]]
        # Processors and BLAS builds round differently.
        np.testing.assert_allclose(
            model.predict_proba(recordings), stored["probabilities"], atol=1e-3
        )
        np.testing.assert_array_equal(model.predict(recordings), stored["predictions"])
        assert np.ptp(stored["probabilities"][:, 1]) > 0.1


@pytest.mark.filterwarnings("ignore:.*scikit-learn does not promise")
@pytest.mark.parametrize("number", range(1, FORMAT_VERSION + 1))
def test_a_released_file_predicts_as_it_did(number):
    path = FOLDER / f"format_{number}.hsml"
    with zipfile.ZipFile(path) as archive:
        manifest = json.loads(archive.read("manifest.json"))
    theirs, ours = Version(manifest["versions"]["scikit-learn"]), Version(version("scikit-learn"))
    if ours < theirs and any(name.startswith("sklearn.") for name in manifest["types"]):
        pytest.skip("the file holds estimators from a newer scikit-learn than is installed")
    assert_same_predictions(path)


def test_the_script_makes_a_small_file_once(tmp_path):
    path = make_fixture(tmp_path)
    assert path.stat().st_size < 1 << 20
    assert_same_predictions(path)
    with pytest.raises(SystemExit, match="exists"):
        make_fixture(tmp_path)
