import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hsml import read_recording
from hsml.io import tables


@pytest.fixture
def counts(sound):
    return np.round(sound[:1500] * 1000 + 512).astype(int)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return read_recording(tmp_path / "log.csv", **options)

    return read


def rows(pattern, counts, times=None):
    times = np.arange(len(counts)) / 2000 if times is None else times
    return "".join(
        pattern.format(i=i, s=t, ms=t * 1e3, us=t * 1e6, x=x, e=i * 37 % 101) + "\n"
        for i, (t, x) in enumerate(zip(times, counts, strict=True))
    )


@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        ("time,pcg\n", "{s:.4f},{x}"),
        ("", "{s:.4f},{x}"),
        ("", "{ms:.1f}\t{x}"),
        ("", "  {us:.0f}   {x}"),
        ("Time (ms);Value\n", "{ms:.1f};{x};"),
        ("micros, adc\n", "{us:.0f}, {x}"),
        ("millis,adc\n", "{ms:.0f},{x}"),
        ("adc,t_us\n", "{x},{us:.0f}"),
        ("Time [µs] Sound [V]\n", "{us:.0f} {x}"),
        ("# time pcg\n", "{s:e} {x}"),
        ("Time,Channel A\n(ms),(V)\n\n", "{ms},{x}"),
        (",time,pcg\n", "{i},{s},{x}"),
        ("time,pcg,note\n", "{s},{x},at rest"),
        ('"time","pcg"\n', '"{s}","{x}"'),
        ("sep=;\ntime;pcg\n", "{s};{x}"),
        ('Visit of 3 May, 5" chest piece\n\ntime,pcg\n', "{s},{x}"),
        ("stamp,pcg\n", "2024-05-01T10:00:{s:09.6f},{x}"),
        ("# fs = 2000\n", "{x}"),
        ("% Sample rate (kHz): 2\n", "{x}"),
        ("Sampling frequency: 2,000 Hz\nsample,value\n", "{i},{x}"),
        ("Fs,2000\n", "{x},0"),
        ("pcg,sample_rate\n", "{x},2000"),
        ("booting\n115200\nready, sample rate 2000\n", "10:00:01.120 -> {x}"),
        ("", "time_us:{us:.0f},pcg:{x}"),
        ("12\n", "{us:.0f},{x}"),
    ],
)
def test_layouts(read, counts, head, pattern):
    recording = read(head + rows(pattern, counts))
    assert recording.sample_rate == 2000
    assert_array_equal(recording.signal, counts)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, counts, encoding, ending):
    text = "Zeit (µs);PCG\n" + rows("{us:.0f};{x}", counts) + ";\n\n"
    recording = read(text.replace("\n", ending), encoding)
    assert recording.sample_rate == 2000
    assert_array_equal(recording.signal, counts)


@pytest.mark.parametrize("pattern", ["{s:.4f};{x}", "{s:.4f}\t{x}", "{s:.4f} {x}", "{x}"])
def test_decimal_commas(read, sound, pattern):
    values = np.round(sound[:1500], 3) + 0.0001
    text = rows(pattern.replace("{x}", "{x:.4f}"), values).replace(".", ",")
    assert_allclose(read(text, sample_rate=2000).signal, values)


def test_a_workbook(tmp_path, counts):
    book = openpyxl.Workbook()
    for row in [("Visit",), (), ("time (ms)", "PCG"), *((i / 2, x) for i, x in enumerate(counts))]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    recording = read_recording(tmp_path / "log.xlsx")
    assert recording.sample_rate == 2000
    assert_array_equal(recording.signal, counts)


def test_named_columns(read, counts):
    recording = read("t,ECG (mV),temperature,PCG (V)\n" + rows("{s},{e},3{e},{x}", counts))
    assert_array_equal(recording.signal, counts)
    assert_array_equal(recording.ecg, np.arange(len(counts)) * 37 % 101)


def test_unnamed_columns_must_be_chosen(read, counts):
    text = "time,A0,A1 (V)\n" + rows("{s},{e},{x}", counts)
    with pytest.raises(ValueError, match=r"log\.csv: channels 0 \(A0\), 1 \(A1 \(V\)\)"):
        read(text)
    for options in {"channel": "a1"}, {"channel": 1}, {"ecg_channel": "A0"}:
        assert_array_equal(read(text, **options).signal, counts)


def test_an_ecg_alone_is_not_taken_for_a_sound(read, counts):
    with pytest.raises(ValueError, match="an ECG but no sound"):
        read("time,ECG\n" + rows("{s},{x}", counts))


@pytest.mark.parametrize(
    ("head", "pattern"),
    [("", "{x}"), ("pcg\n", "{x}"), ("", "{i},{x}"), ("time,pcg\n", "{i},{x}")],
)
def test_a_rate_is_never_guessed(read, counts, head, pattern):
    with pytest.raises(ValueError, match=r"log\.csv: states no sample rate.*--sample-rate"):
        read(head + rows(pattern, counts))
    recording = read(head + rows(pattern, counts), sample_rate=4000)
    assert recording.sample_rate == 4000
    assert_array_equal(recording.signal, counts)


def test_row_numbers_that_skip_are_not_taken_for_milliseconds(read, counts):
    numbers = np.arange(len(counts)) * 1.05 // 1
    with pytest.raises(ValueError, match="states no sample rate"):
        read(rows("{s:.0f},{x}", counts, numbers))


def test_a_slow_log_is_not_taken_for_a_fast_one(read, counts):
    times = np.arange(len(counts)) / 250
    with pytest.raises(ValueError, match="not 250"):
        read("millis,pcg\n" + rows("{ms},{x}", counts, times))
    with pytest.raises(ValueError, match="states no sample rate"):
        read(rows("{ms},{x}", counts, times))


def test_a_stated_rate_must_agree_with_the_clock(read, counts):
    with pytest.raises(ValueError, match="states 4000 Hz, but its time column gives 2000 Hz"):
        read("# fs: 4000\nseconds,pcg\n" + rows("{s},{x}", counts))


@pytest.mark.parametrize("clock", ["jitter", "bursts"])
def test_uneven_stamps_on_even_samples(read, sound, clock):
    times = np.arange(len(sound)) / 2000
    jitter = np.random.default_rng(0).uniform(-4e-4, 4e-4, len(times))
    stamps = times + jitter if clock == "jitter" else np.ceil(times * 64) / 64
    recording = read("time_ms,pcg\n" + rows("{ms},{x}", sound, stamps + 1234))
    assert recording.sample_rate == 2000
    assert_array_equal(recording.signal, sound)


@pytest.mark.parametrize("pattern", ["{ms:.1f},{x}", "{ms:.0f},{x}"])
def test_lost_samples_do_not_shift_what_follows(read, sound, pattern):
    kept = np.r_[0:2000, 2100 : len(sound)]
    with pytest.warns(UserWarning, match=r"0\.05\d s of samples are missing after [01]\.\d+ s"):
        recording = read("ms,pcg\n" + rows(pattern, sound[kept], kept / 2000))
    assert recording.sample_rate == 2000
    assert np.corrcoef(recording.signal[2200:5900], sound[2200:5900])[0, 1] > 0.95


@pytest.mark.parametrize(("jump", "cause"), [(-0.4, "runs backwards"), (5, "split the file")])
def test_a_broken_clock(read, counts, jump, cause):
    times = np.arange(len(counts)) / 2000 + jump * (np.arange(len(counts)) > 1000)
    with pytest.raises(ValueError, match=cause):
        read("seconds,pcg\n" + rows("{s},{x}", counts, times))


@pytest.mark.parametrize("tail", ["0.7", "0.75,", "0.75,-", "0.75,5", "done\n", "\0" * 300])
def test_a_last_row_cut_off(read, counts, tail):
    assert_array_equal(read(rows("{s},{x}", counts) + tail).signal, counts)


def test_a_whole_last_row_needs_no_line_end(read, counts):
    assert_array_equal(read(rows("{s},{x}", counts).rstrip()).signal, counts)


@pytest.mark.parametrize("line", [7, 700])
@pytest.mark.parametrize(
    ("row", "cause"),
    [("0.1,5l2", "line {}: '5l2' is not"), ("0.1", "line {}: has 1 cell"), ("0.1,", "1 NaN")],
)
def test_a_bad_row_is_reported(read, counts, line, row, cause):
    lines = ["time,pcg", *rows("{s},{x}", counts).splitlines(), ""]
    lines[line - 1] = row.replace("0.1", lines[line - 1].split(",")[0])
    with pytest.raises(ValueError, match=rf"log\.csv.*{cause.format(line)}"):
        read("\n".join(lines))


@pytest.mark.parametrize("mark", ".,")
def test_thousands_are_not_taken_for_decimals(read, counts, mark):
    text = rows("{i};{x:,}", 2 * counts).replace(",", mark)
    with pytest.raises(ValueError, match=rf"line \d+: 1\{mark}\d+ could be thousands"):
        read(text, sample_rate=2000)


def test_a_spreadsheet_error_is_not_a_comment(read, counts):
    with pytest.raises(ValueError, match="1 NaN"):
        read(rows("{x}", counts) + "#VALUE!\n" + rows("{x}", counts), sample_rate=2000)


def test_gaps_in_the_ecg_are_kept(read, counts):
    text = rows("{s},{e},{x}", counts).replace(",0,", ",,").replace(",37,", ",NaN,")
    recording = read("time,ecg,pcg\n" + text)
    assert_array_equal(recording.signal, counts)
    assert_array_equal(np.isnan(recording.ecg), np.arange(len(counts)) % 101 < 2)


def test_samples_along_one_row(read, counts):
    assert_array_equal(read(",".join(map(str, counts)), sample_rate=2000).signal, counts)


def test_too_large_is_refused_by_its_size(read, counts, monkeypatch):
    monkeypatch.setattr(tables, "LARGEST_TABLE", 100)
    with pytest.raises(ValueError, match=r"log\.csv: too large for a table"):
        read(rows("{x}", counts))


@given(
    st.lists(st.floats(-1e6, 1e6), min_size=20, max_size=40),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([500, 1000, 2000, 13_742, 44_100]),
    st.booleans(),
)
def test_any_clean_table_comes_back(read, values, delimiter, rate, decimal_comma):
    text = rows(f"{{s}}{delimiter}{{x}}", values, np.arange(len(values)) / rate)
    text = text.replace(".", ",") if decimal_comma and delimiter in ";\t" else text
    recording = read(f"seconds{delimiter}pcg\n{text}")
    assert recording.sample_rate == rate
    assert_array_equal(recording.signal, values)


@given(st.text(st.sampled_from('0123456789,,;.-e:"#\t \n\n\nt\0'), max_size=200))
def test_any_text_gives_a_recording_or_one_clear_error(read, text):
    try:
        assert np.isfinite(read(text, sample_rate=2000).signal).all()
    except ValueError as error:
        assert "log.csv" in str(error)
        assert "\n" not in str(error)
