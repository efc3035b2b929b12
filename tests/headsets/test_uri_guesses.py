import pytest

from neurohelm.protocols.uri import Uri
from neurohelm.runtime.errors import InputError


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("muse:", "brainflow:muse_2"),
        ("Muse", "brainflow:muse_2"),
        ("openbci:COM3", "cyton:PORT"),
        ("rover:127.0.0.1:9", "rover://127.0.0.1:9"),
        ("arm:localhost:9", "arm://localhost:9"),
        ("127.0.0.1:9", "rover://127.0.0.1:9"),
        ("/dev/ttyUSB0", "cyton:/dev/ttyUSB0, daisy:/dev/ttyUSB0 or mindwave:/dev/ttyUSB0"),
        ("cyton", "cyton:COM3"),
        ("COM12", "cyton:COM12"),
        ("cyton://COM3", "cyton:COM3"),
        ("cyton:///dev/ttyUSB0", "cyton:/dev/ttyUSB0"),
        ("D4:11:22:33:44:55", "ganglion:D4:11:22:33:44:55"),
        ("C:\\eeg\\run 1.edf", "file:C:\\eeg\\run 1.edf"),
    ],
)
def test_a_guessed_name_points_the_way(typed, meant):
    with pytest.raises(InputError) as raised:
        Uri.parse(typed).address()
    assert meant in str(raised.value)


@pytest.mark.parametrize(
    "text", ["file:a.edf", "file:host:9", "lsl:amp:2", "ganglion:00:11:22:33:44:55", "rover:COM3"]
)
def test_a_valid_uri_is_left_alone(text):
    assert str(Uri.parse(text)) == text
