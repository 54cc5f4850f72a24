import os
import select
import socket
import termios
import time
from contextlib import closing

import pytest
from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.link import holds_px4_heartbeat
from esc_onboard.transport import LinkError, open_transport

PATIENCE_S = 60.0


@pytest.fixture
def far():
    with socket.socket(type=socket.SOCK_DGRAM) as end:
        end.bind(("127.0.0.1", 0))
        end.settimeout(PATIENCE_S)
        yield end


@pytest.fixture
def terminal():
    """The far end of a pseudo-terminal, and the device."""
    far, near = os.openpty()
    with open(far, "r+b", buffering=0) as far_end, open(near, "r+b", buffering=0) as near_end:
        yield far_end, near_end


def calling(far):
    return closing(open_transport(f"udpout:127.0.0.1:{far.getsockname()[1]}", 0))


@pytest.mark.parametrize("scheme", ["udpin:", "udp://"])
def test_udpin_answers_px4_though_a_ground_station_speaks_first(scheme, far, monkeypatch):
    ours = socket.socket(type=socket.SOCK_DGRAM)  # made here, to learn which free port it gets
    with monkeypatch.context() as patch:
        patch.setattr(socket, "socket", lambda *_: ours)
        link = open_transport(f"{scheme}127.0.0.1:0", 0, lambda d: holds_px4_heartbeat(d, None))
    with closing(link), socket.socket(type=socket.SOCK_DGRAM) as station:
        assert ours.getsockname()[0] == "127.0.0.1"
        assert not ours.getblocking()
        link.write(b"to nobody yet")
        assert link.read(0.0) == b""
        for sender, kind in ((station, (6, 8)), (far, (2, 12))):
            heartbeat = mavlink.MAVLink_heartbeat_message(*kind, 0, 0, 4, 3)
            data = heartbeat.pack(mavlink.MAVLink(None, 1, 1))
            sender.sendto(data, ours.getsockname())
            assert link.read(PATIENCE_S) == data
        link.write(b"back")
        assert far.recv(99) == b"back"
    assert ours.fileno() == -1


def test_udpin_does_not_share_its_port(far):
    with pytest.raises(LinkError, match="in use"):
        open_transport(f"udpin:127.0.0.1:{far.getsockname()[1]}", 0)


def test_udpout_always_calls_from_one_port_and_warns_if_that_is_taken(far, caplog):
    def warnings():
        return [record for record in caplog.records if record.levelname == "WARNING"]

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
        if not warnings():  # or some other program of this computer has that port
            assert port == again < 32768  # Linux hands out those above
        caplog.clear()
        with calling(far) as second:
            assert caller(second) != again
    assert warnings()


def test_udpout_waits_for_a_px4_that_does_not_listen_yet(far):
    far.connect(far.getsockname())  # it now refuses everyone else
    with calling(far) as link:
        for _ in range(3):
            link.write(b"hello")
        assert link.read(0.0) == b""


def test_a_serial_port_is_raw_8n1_at_the_baud_rate_whatever_it_was(terminal):
    far, near = terminal
    flags = termios.tcgetattr(near)
    flags[0] |= termios.IXOFF | termios.IXON
    flags[2] = flags[2] & ~termios.CLOCAL | termios.CSTOPB | termios.CRTSCTS
    termios.tcsetattr(near, termios.TCSANOW, flags)
    with closing(open_transport(os.ttyname(near.fileno()), 57600)) as port:
        inputs, _, control, _, *speeds, _ = termios.tcgetattr(near)
        assert speeds == [termios.B57600] * 2
        assert not inputs & (termios.IXOFF | termios.IXON)
        assert control & (termios.CSTOPB | termios.CRTSCTS | termios.CLOCAL) == termios.CLOCAL
        assert port.read(0.0) == b""
        every_byte, received = bytes(range(256)), b""
        far.write(every_byte)
        while len(received) < 256 and (more := port.read(PATIENCE_S)):
            received += more
        assert received == every_byte
        port.write(b"\n")
        assert select.select([far], [], [], PATIENCE_S)[0]
        assert far.read(9) == b"\n"
        for _ in range(200):  # more than it holds: the rest is dropped, and nothing blocks
            port.write(bytes(1000))


def test_a_serial_port_has_one_user_at_a_time_and_unplugging_it_is_an_error(terminal):
    far, near = terminal
    device = os.ttyname(near.fileno())
    open_transport(device, 921600).close()
    with closing(open_transport(device, 921600)) as port:
        with pytest.raises(LinkError, match=device):
            open_transport(device, 921600)
        far.close()
        with pytest.raises(LinkError, match=r"\w"):
            port.read(PATIENCE_S)


def test_a_link_that_cannot_be_opened_says_why(tmp_path):
    (tmp_path / "file").touch()
    for address, baud, cause in [
        ("udpin:0", 0, "udpin:HOST:PORT"),
        ("udpin:127.0.0.1:port", 0, "HOST:PORT"),
        ("udpin:127.0.0.1:65536", 0, "HOST:PORT"),
        (tmp_path / "absent", 921600, "No such file"),
        (tmp_path / "file", 921600, str(tmp_path / "file")),
        (tmp_path / "file", 921601, "921601"),
    ]:
        with pytest.raises(LinkError, match=cause):
            open_transport(str(address), baud)


def test_a_silent_link_waits_out_the_timeout_rather_than_spin(far, terminal):
    with (
        calling(far) as udp,
        closing(open_transport(os.ttyname(terminal[1].fileno()), 9600)) as port,
    ):
        for link in (udp, port):
            start_s = time.monotonic()
            assert link.read(0.02) == b""
            assert time.monotonic() - start_s > 0.015  # a busy computer only makes it longer
