import pytest

from dntpdp_milp import InputError, read


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file of this name, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refusal():
    """The message with which `read` refuses a feeder."""

    def message(feeder, **options):
        with pytest.raises(InputError) as caught:
            read(feeder, **options)
        return str(caught.value)

    return message
