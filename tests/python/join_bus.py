"""Joins `railcan bus` twice with python-can: hears a running node, and sends from one to the other."""

import sys

import can


def receive(bus: can.BusABC, wanted: range) -> can.Message:
    for _ in range(1000):
        message = bus.recv(60)
        if message is not None and message.arbitration_id in wanted:
            return message
    raise TimeoutError(f"no frame in {wanted}")


def join() -> can.BusABC:
    return can.Bus(interface="socketcand", host="127.0.0.1", port=int(sys.argv[1]), channel="can0")


SENT = [(0x7FF, False, b"\x01\xff"), (0x700, False, b""), (0x720, True, bytes(range(8)))]

with join() as one, join() as other:
    assert receive(one, range(0x100, 0x104)).dlc == 8
    for number, extended, data in SENT:
        one.send(can.Message(arbitration_id=number, is_extended_id=extended, data=data))
        heard = receive(other, range(0x700, 0x800))
        assert (heard.arbitration_id, heard.is_extended_id, bytes(heard.data)) == (number, extended, data)
print(f"heard the node, and {len(SENT)} frames from python-can")
