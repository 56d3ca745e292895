import random
import re
from html.parser import HTMLParser

import pytest
from mcap.writer import Writer

from gaitloop.recorder import mcap_writer
from gaitloop_proto.messages import Channel, ExoInfo, SafetyState, StreamInfo

MARKUP = "\"'><script>x</script>{{7*7}}&amp;"
VISIT = {"version": 1, "participant": "P1", "started": "2027-01-15T09:00:00+01:00"}


def score(instrument, value, moment="end"):
    return {"instrument": instrument, "moment": moment, "value": value}


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def files(script):
    script.wait(3, speed_kmh=3.6)
    return script.finish()


def test_users_text_stays_text_and_the_page_fetches_nothing(script, report):
    script.load("p300", menu=[MARKUP, "Stop"], thresholds={MARKUP: 1})
    channels = [Channel(name="Cz", kind="eeg", unit="uV")]
    for _ in range(2):
        script.say(
            StreamInfo(stream="eeg", stream_id="s", source="replay:/a/<i>b", rate_hz=1, channels=channels)
        )
        script.wait(2, f"look/{MARKUP}")
    script.say(ExoInfo(device=MARKUP, simulated=False, servo_rate_hz=1, limits={}))
    script.say(SafetyState(state="fault", epoch="e", reasons=["why" + MARKUP], warnings=["mind" + MARKUP]))
    script.wait(2, "rest")
    (path,) = script.finish()
    result = report([path.rename(path.with_name("<u>.mcap"))], visit=VISIT | {"participant": "P" + MARKUP})
    page = Parsed(result.page)
    assert all(before + MARKUP in page.text for before in ("P", "why", "mind", "look/"))
    assert "file <i>b," in page.text and "<u>.mcap" in page.text
    assert not page.tags & {"script", "u", "link", "img", "iframe"}
    assert not page.attributes & {"src", "href"} and "url(" not in result.page


def test_scores_and_progress_in_order_of_date(files, report):
    earlier = [
        {"started": "2027-01-08T09:00:00Z", "figures": {"distance_m": 22, "new": 1}, "scores": []},
        {"started": "2026-12-01T09:00:00", "figures": {}, "scores": [score("sus", 55)]},
        {"started": "2027-01-01T09:00:00Z", "figures": {"distance_m": 11, "steps": None}, "scores": []},
    ]
    scores = [score("borg", 17, "calibrated"), score("borg", 12), score("sus", 80)]
    page = report(files, visit=VISIT | {"scores": scores, "earlier": earlier}).page
    rows = [re.sub("<.*?>", " ", row).split() for row in re.findall("<tr>.*</tr>", page)]
    assert "Distance – 11 m 22 m 3 m" in map(" ".join, rows)
    assert "Usability (SUS) 55 – – 80" in map(" ".join, rows)
    assert "Exertion reached 17" in page and "09:00 UTC+01:00" in page
    assert "Exertion reached" not in report(files, visit=VISIT | {"scores": [score("borg", 16)]}).page


def test_what_does_not_apply_is_null_and_absent(script, report):
    script.say(ExoInfo(device="can", simulated=False, servo_rate_hz=1, limits={}))
    result = report(script.finish())
    assert {name for name, value in result.figures.items() if value is not None} == {
        "recorded_s",
        "simulated",
    }
    assert not re.search(r"\b(nan|None|no safety stop|Simulated)\b", result.page)


@pytest.mark.parametrize(
    "visit, cause",
    [
        ("{", "Invalid JSON"),
        (VISIT | {"version": 2}, "version 2"),
        (VISIT | {"started": "today"}, "started"),
        (VISIT | {"started": "0001-01-01T00:00:00"}, "not the year"),
        (VISIT | {"scores": [score("borg", 21)]}, "borg runs from 6 to 20"),
        (VISIT | {"scores": [score("mood", 1)]}, "scores.0.instrument"),
    ],
)
def test_a_bad_visit_is_named_and_nothing_is_written(files, report, tmp_path, visit, cause):
    result = report(files, visit=visit)
    assert result.failed and cause in result.errors
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize("name", ["report.html", "summary.json"])
def test_an_existing_output_is_kept(files, report, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert "exists already" in report(files, force=False).errors
    assert [path.read_text() for path in tmp_path.glob("*.*")] == ["mine"]
    assert not report(files).failed


def test_no_output_replaces_an_input_or_the_other(files, report, tmp_path):
    assert "also an input" in report(files, "--summary", files[0]).errors
    assert "same file" in report(files, "--summary", tmp_path / "report.html").errors


def test_files_that_are_no_recording_of_this_visit(files, report, tmp_path, monkeypatch):
    assert report(files * 2).figures == report(files).figures
    (copy := tmp_path / "copy.mcap").write_bytes(files[0].read_bytes())
    assert "overlap in time" in report([*files, copy]).errors
    assert "does not exist" in report([tmp_path / "none.mcap"]).errors
    assert "is a folder" in report([tmp_path]).errors
    copy.write_text("")
    assert "not an MCAP file" in report([copy]).errors
    with copy.open("wb") as file:
        writer = Writer(file)
        writer.start()
        writer.add_message(writer.register_channel("other", "json", 0), 1, b"{}", 1)
        writer.finish()
    assert "not one that gaitloop recorded" in report([copy]).errors
    mcap_writer.McapWriter(tmp_path / "empty.mcap", "rig", 0).finish()
    assert "no message" in report([tmp_path / "empty.mcap"]).errors
    assert not report([*files, tmp_path / "empty.mcap"]).errors
    mcap_writer.McapWriter(tmp_path / "next-door.mcap", "rig2", 0).finish()
    assert "different rigs" in report([*files, tmp_path / "next-door.mcap"]).errors
    monkeypatch.setattr(mcap_writer, "FORMAT_VERSION", 99)
    mcap_writer.McapWriter(tmp_path / "newer.mcap", "rig", 0).finish()
    assert "newer gaitloop" in report([tmp_path / "newer.mcap"]).errors


def test_a_file_cut_anywhere_gives_what_is_whole_and_says_so(script, report):
    flushed = []
    for _ in range(10):
        script.wait(1, speed_kmh=3.6)
        script.flush()
        flushed += [each.stat().st_size for each in script.folder.glob("*.mcap")]
    (path,) = script.finish()
    whole, distances = path.read_bytes(), []
    for size in sorted([20, flushed[4] + 9, *random.Random(0).sample(range(len(whole)), 6), len(whole) - 1]):
        path.write_bytes(whole[:size])
        result = report([path])
        assert re.search("damaged|none can be read", result.errors)
        if not result.failed:
            assert "cut short or damaged" in result.page
            distances.append(result.figures["distance_m"])
    assert distances == sorted(distances) and distances[0] < distances[-1] == 9.75
