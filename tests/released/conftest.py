"""Fixtures that run a test once for each release with a folder here, and give it the files of that release."""

import tarfile
from functools import cache

import pytest

from tests.released.cases import HERE


@cache
def archive(release):
    """Return the contents of the files that a release wrote, by their names."""
    with tarfile.open(HERE / release / "stored.tar.xz") as files:
        return {entry.name: files.extractfile(entry).read() for entry in files}


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/interface.json")))
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path):
    """Return a function that copies one of the release's files to a temporary folder, and returns its path."""

    def copy(name):
        if name not in archive(release):
            pytest.skip(f"{release} could not write {name}")
        (tmp_path / name).write_bytes(archive(release)[name])
        return tmp_path / name

    return copy
