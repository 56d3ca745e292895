import sys

import numpy as np
import pytest

from gaitloop.errors import UserError
from gaitloop.files.reader import read_recording

PLAIN = "time_s,EMG_é,angle\n0,1.5,-2\n0.25,1234.5,3\n0.5,0,4\n0.75,7,5\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(tmp_path / name)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        GERMAN,
        "sep=;\n" + GERMAN.replace("1234", "1.234"),
        PLAIN.replace("1234.5", '"1,234.5"'),
        PLAIN.replace(",", "\t").replace("\n", "\r\n"),
        PLAIN.replace(",", "   "),
        "Visit 3, 2026\n\n" + PLAIN.replace("\n", "\n,,\n").replace(",", " , "),
        PLAIN.replace("time_s", "Time").replace("angle\n", "angle\ns,-,-\n"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    recording = read(content)
    assert recording.rate_hz == 4
    assert [(each.name, each.kind) for each in recording.channels] == [("EMG_é", "emg"), ("angle", "other")]
    assert recording.samples.tolist() == [[1.5, -2], [1234.5, 3], [0, 4], [7, 5]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN[:-3], "truncated"),
        (PLAIN.encode("utf-16")[:-1], "truncated"),
        (PLAIN.replace("1234.5", ""), "line 3: the cell of EMG_é is empty"),
        (PLAIN.replace("0.25", "#REF!"), "line 3: time_s must be a number"),
        (PLAIN.replace("0.75", "1.5"), "line 5: a gap in time"),
        (PLAIN.replace("0.75", "0.5"), "line 5: the time repeats"),
        (PLAIN.replace("1234.5", "1234,5"), "line 3 has 4 cells"),
        (PLAIN.replace("time_s", "when"), "no time column"),
        (PLAIN.replace("angle", "emg_É"), "two columns"),
        (PLAIN + PLAIN, "header comes again"),
        (PLAIN.partition("\n")[2], "no header"),
        ("time_ms;a\n0;1,234\n4;2\n", "1,234 is ambiguous"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_place(read, content, cause):
    with pytest.raises(UserError, match=cause):
        read(content)


def test_units_and_events(read):
    recording = read("time_ms,eeg_Cz (mV),event\n0,1,\n4,2,walk\n8,3,walk\n12,4,\n")
    assert (recording.rate_hz, recording.samples[1, 0]) == (250, 2000)
    assert [(each.onset_s, each.duration_s, each.label) for each in recording.annotations] == [
        (0.004, 0.008, "walk")
    ]


@pytest.mark.parametrize(
    ("name", "rate_hz", "shape", "events"),
    [
        ("formats/subject01_walk1.trc", 60, (151, 123), 0),
        ("formats/WBDS01walkT01.c3d", 300, (9000, 78), 133),
        ("gait-treadmill/opensim/walk36/emgFilt.sto", 100, (6097, 9), 0),
    ],
)
def test_laboratory_files_are_read_whole_or_not_at_all(recordings, read, name, rate_hz, shape, events):
    content, suffix = (recordings / name).read_bytes(), name[-4:]
    recording = read(content, "a" + suffix)
    assert (recording.rate_hz, np.shape(recording.samples), len(recording.annotations)) == (
        rate_hz,
        shape,
        events,
    )
    with pytest.raises(UserError, match="truncated"):
        read(content[: content.index(b"\n", len(content) // 2) + 1], "b" + suffix)


def test_c3d_without_its_library_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "ezc3d", None)
    with pytest.raises(UserError, match=r"gaitloop\[c3d\]"):
        read(b"\x02\x50", "a.c3d")
