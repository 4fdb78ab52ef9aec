import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from hsml import Segmentation
from hsml.io import read_segmentation, write_segmentation
from hsml.io.states import read_physionet_states

CIRCOR = "0\t1\t0\n1\t1.1\t1\n1.1\t1.3\t2\n1.3\t1.4\t3\n1.4\t2\t4\n2\t2.1\t1\n2.1\t5\t0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.txt").write_bytes(text.encode(encoding))
        return read_segmentation(tmp_path / "a.txt")

    return read


def physionet(tmp_path, *rows, duration=10.0):
    table = np.empty((len(rows), 2), dtype=object)
    for cells, (time, state) in zip(table, rows, strict=True):
        index = round(time * 2000) + 1
        cells[:] = np.min_scalar_type(index).type(index), np.array([state], dtype=object)
    savemat(tmp_path / "a_StateAns.mat", {"state_ans": table})
    return read_physionet_states(str(tmp_path / "a_StateAns.mat"), duration)


@pytest.mark.parametrize(
    "text",
    [
        CIRCOR,
        CIRCOR.replace(".", ",").replace("\n", "\r"),
        CIRCOR.replace("\t", ","),
        CIRCOR.replace("\t", " "),
        "Patient 7\n\nStart;End;State\n" + CIRCOR.replace("\t", ";"),
        "".join(reversed(CIRCOR.splitlines(keepends=True))) + "1\t1.1\t1\n",
        CIRCOR.replace("1.1\t1.3", "1.101\t1.31"),
    ],
    ids=["clean", "commas", "csv", "spaces", "title", "unsorted", "gap and overlap"],
)
def test_circor(read, text):
    found = read(text, "utf-16")
    assert_allclose(found.s1, [1.05, 2.05])
    assert_allclose(found.s2_bounds, [[1.3, 1.4]])
    assert_allclose(found.annotated, [[1, 2.1]])


def test_a_hole_in_circor_is_unannotated(read):
    assert_allclose(read(CIRCOR.replace("1.4\t2\t4\n", "")).annotated, [[1, 1.4], [2, 2.1]])


def test_audacity_points_ranges_and_other_labels(read):
    text = "1\t1\ts1\n\\\t20\t200\n1.2\t1.4\tS 2\n1.5\t1.6\tcough\n"
    with pytest.warns(UserWarning, match=r"'cough' \(line 4\)"):
        found = read(text)
    assert_allclose([found.s1, found.s2], [[1], [1.3]])
    assert found.annotated is None


def test_noise_is_not_annotated(read):
    assert_allclose(read("1\t1\tS1\n2\t3\tnoise\n4\t4\tS1\n").annotated, [[0, 2], [3, 4]])


def test_a_table_in_milliseconds(read):
    found = read("Time (ms);Sound\n1000;S1\n1300,5;S2\n")
    assert_allclose([found.s1, found.s2], [[1], [1.3005]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CIRCOR.replace("1.3\t1.4", "1.3\tx"), "line 4: 'x' is not a time"),
        (CIRCOR.replace("1.3\t1.4", "x\t1.4"), "line 4: 'x' is not a time"),
        (CIRCOR.replace("1.3\t1.4", "1.3\t1.2"), "line 4: ends at 1.2 s"),
        (CIRCOR.replace("1.4\t3", "1.4\t7"), "line 4: the state '7'"),
        (CIRCOR.replace("1.4\t3", "1.4\t"), "line 4"),
        ("1\t1\t1\n2\t2\t2\n3\t3\t1\n4\t4\t2\n", "only the states 1 and 2"),
        ("2000\t2200\tS1\n2600\t2800\tS2\n", "too large to be seconds"),
        ("1\t2\tlub\n2\t3\tdub\n", "must be S1 and S2"),
        ("file,sound,time\na,S1,1\nb,S1,1\n", "several recordings"),
        ("n/a\t1\tS1\n2\t2\tS2\n", "line 1: 'n/a' is not a time"),
        ("Dear Ann,\nhello\n", "not an annotation"),
    ],
)
def test_what_cannot_be_trusted_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=rf"a\.txt.*{cause}"):
        read(text)


def test_circor_rows_cover_the_recording_and_skip_a_missed_beat(tmp_path):
    s1 = np.array([1.0, 2, 4, 5])
    found = Segmentation(s1, s1 + 0.3, s1_bounds=s1[:, None] + [-0.05, 0.05])
    write_segmentation(found, tmp_path / "a.tsv", duration=6)
    start, end, state = np.loadtxt(tmp_path / "a.tsv").T
    assert_allclose([0, *end], [*start, 6])
    assert state.tolist() == [0, 1, 2, 3, 4, 1, 2, 3] * 2 + [0]


@pytest.mark.parametrize("name", ["a.tsv", "a.txt", "a.csv"])
@given(st.lists(st.integers(400, 1500), max_size=8), st.booleans())
def test_round_trips(tmp_path, name, cycles, is_reference):
    s1 = np.cumsum(cycles) / 1000
    s2, width = s1 + 0.25, np.array([-0.05, 0.05])
    annotated = [[0.1, s2[-1] + 0.2]] if is_reference and cycles else None
    found = Segmentation(
        s1, s2, s1_bounds=s1[:, None] + width, s2_bounds=s2[:, None] + width, annotated=annotated
    )
    write_segmentation(found, tmp_path / name)
    back = read_segmentation(tmp_path / name)
    for field in "s1", "s2", "s1_bounds", "s2_bounds", *["annotated"] * bool(annotated):
        assert_allclose(getattr(back, field), getattr(found, field), atol=1e-6)
    assert back == found or name != "a.csv"


@pytest.mark.parametrize("name", ["a.tsv", "a.txt", "a.csv"])
def test_a_reference_with_nothing_annotated_stays_so(tmp_path, name):
    write_segmentation(Segmentation(annotated=[]), tmp_path / name)
    assert np.diff(read_segmentation(tmp_path / name).annotated).sum() == 0


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(ValueError, match="format must be"):
        write_segmentation(Segmentation([1]), tmp_path / "a.wav")
    assert not list(tmp_path.iterdir())


def test_physionet_sounds_cut_by_the_edges_are_unannotated(tmp_path):
    rows = (0, "S1"), (0.05, "systole"), (0.3, "S2"), (0.4, "diastole"), (1, "S1")
    found = physionet(tmp_path, *rows)
    assert (len(found.s1), found.s2.tolist()) == (0, [0.35])
    assert_allclose(found.annotated, [[0.05, 1]])


def test_physionet_noise_is_unannotated(tmp_path):
    rows = (0, "diastole"), (1, "(N"), (3, "N)"), (4, "S1"), (4.1, "systole")
    assert_allclose(physionet(tmp_path, *rows, duration=4.2).annotated, [[0, 1], [4, 4.2]])
    assert physionet(tmp_path, (0, "(N"), (8, "N)")).annotated.shape == (0, 2)


def test_physionet_states_around_a_backward_index_are_dropped(tmp_path):
    rows = (1, "S1"), (1.1, "systole"), (1.5, "S2"), (1.4, "diastole"), (2, "S1"), (2.1, "systole")
    found = physionet(tmp_path, *rows, duration=2.2)
    assert (found.s1.tolist(), len(found.s2)) == ([1.05, 2.05], 0)
    assert_allclose(found.annotated, [[1, 1.1], [2, 2.2]])


@given(st.text(st.sampled_from('0123.,-\t\t\n\nS"'), max_size=60))
def test_any_text_gives_timings_or_one_clear_error(read, recwarn, text):
    try:
        assert np.isfinite(read(text).s1_bounds).all()
    except ValueError as error:
        assert "a.txt" in str(error)
