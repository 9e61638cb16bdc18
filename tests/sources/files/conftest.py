import pytest

from cyclescope.sources.files.reader import read_table
from cyclescope.sources.files.regions import Regions
from cyclescope.sources.files.settings import ReadSettings


@pytest.fixture
def read(tmp_path):
    def read(content, regions=None, **settings):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if regions:
            return read_table(path, ReadSettings(level="region", **settings), regions=Regions(regions))
        return read_table(path, ReadSettings(**settings))

    return read
