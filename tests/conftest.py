import pytest

from cardiobus.runtime.service_table import add_stages


@pytest.fixture(autouse=True)
def built_in_tables():
    """Talking to an instance adds its declared stages to this process's tables."""
    yield
    add_stages([])
