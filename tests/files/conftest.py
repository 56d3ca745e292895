import shutil

import pytest

from gaitloop.files.reader import read_recording


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(tmp_path / name)

    return read


@pytest.fixture
def copied(recordings, tmp_path):
    """Puts the real samples that match a pattern in a folder where they may be damaged."""

    def copied(pattern):
        for path in recordings.glob(pattern):
            shutil.copyfile(path, tmp_path / path.name)
        return tmp_path

    return copied
