import os
from contextlib import closing

import pytest

from esc_onboard.transport import LinkError, open_transport
from onboard import test_transport
from onboard.test_transport import PATIENCE_S, calling

far = test_transport.far
terminal = test_transport.terminal


def test_udpin_does_not_share_its_port(far):
    with pytest.raises(LinkError, match="in use"):
        open_transport(f"udpin:127.0.0.1:{far.getsockname()[1]}", 0)


def test_udpout_always_calls_from_one_port_and_warns_if_that_is_taken(far, caplog):
    def caller(link):
        link.write(b"hello")
        _, address = far.recvfrom(99)
        far.sendto(bytes(1400), address)
        assert link.read(PATIENCE_S) == bytes(1400)
        return address[1]

    with calling(far) as link:
        port = caller(link)
    with calling(far) as link:
        again = caller(link)
        if not caplog.messages:  # or some other program of this computer has that port
            assert 24576 <= port == again <= 32767
        with calling(far) as second:
            assert caller(second) != again
    assert "is taken" in caplog.text


def test_a_serial_port_has_one_user_at_a_time_and_unplugging_it_is_an_error(terminal):
    far, near = terminal
    device = os.ttyname(near.fileno())
    open_transport(device, 921600).close()
    with closing(open_transport(device, 921600)) as port:
        with pytest.raises(LinkError, match="in use"):
            open_transport(device, 921600)
        far.close()
        with pytest.raises(LinkError, match="serial port"):
            port.read(PATIENCE_S)


def test_a_link_that_cannot_be_opened_says_why(tmp_path):
    (tmp_path / "file").touch()
    for address, baud, cause in [
        ("udpin:0", 0, "write it as udpin:HOST:PORT"),
        ("udpin:127.0.0.1:port", 0, "write it as"),
        ("udpin:127.0.0.1:65536", 0, "write it as"),
        (tmp_path / "absent", 921600, "No such file"),
        (tmp_path / "file", 921600, "not a serial port"),
        (tmp_path / "file", 921601, "baud rate"),
    ]:
        with pytest.raises(LinkError, match=cause):
            open_transport(str(address), baud)
