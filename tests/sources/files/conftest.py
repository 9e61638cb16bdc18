import pytest

from cyclescope.sources.files.reader import read_table
from cyclescope.sources.files.settings import ReadSettings


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadSettings(**settings))

    return read
