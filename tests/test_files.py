import errno
import os
import time

import pytest

from jaxmurphy._utils.filesystem import remove_file, write_atomically
from jaxmurphy.errors import InputError


@pytest.fixture
def held(tmp_path, monkeypatch):
    """A file that, as on Windows, cannot be replaced or removed while a reader holds it."""
    path, pauses = tmp_path / "table.csv", []
    path.write_bytes(b"old")
    monkeypatch.setattr(time, "sleep", pauses.append)

    def hold(seconds):
        def unless_held(change):
            def attempt(*paths):
                if str(paths[-1]) == str(path) and sum(pauses) < seconds:
                    raise PermissionError(errno.EACCES, "Access is denied")
                change(*paths)

            return attempt

        monkeypatch.setattr(os, "replace", unless_held(os.replace))
        monkeypatch.setattr(os, "unlink", unless_held(os.unlink))
        return path

    return hold


def test_writing_outlasts_a_brief_reader(held):
    path = held(seconds=1)
    write_atomically(path, b"new")
    assert path.read_bytes() == b"new"


def test_removing_outlasts_a_brief_reader(held):
    path = held(seconds=1)
    remove_file(path)
    assert not path.exists()
    remove_file(path)


def test_a_lasting_reader_is_reported_and_nothing_is_lost(held):
    path = held(seconds=60)
    with pytest.raises(InputError, match=r"cannot write .*table\.csv: Access is denied"):
        write_atomically(path, b"new")
    with pytest.raises(InputError, match=r"cannot remove .*table\.csv: Access is denied"):
        remove_file(path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"old"]
