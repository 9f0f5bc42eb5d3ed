import pytest

from mirror.care.commands import people
from tests.mirror.care.home import Home


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path / "data")
    yield home
    home.database.close()


@pytest.fixture
def two(home):
    home.do(people.rename, 1, "Walter")
    home.do(people.add, "Rosa")
    return home
