"""One hop of the bench's relay in python-can: from the plant's pin to a frame, or from that frame to a pin."""

import socket
import sys

import can

FRAME = 0x0F0
GATE_UP = 1 << 17


def join(bus: str) -> can.BusABC:
    only: list[can.typechecking.CanFilter] = [{"can_id": FRAME, "can_mask": 0x7FF}]
    if not bus.startswith("socketcand://"):
        return can.Bus(interface="socketcan", channel=bus, can_filters=only)
    address, channel = bus.removeprefix("socketcand://").split("/")
    host, port = address.rsplit(":", 1)
    return can.Bus(interface="socketcand", host=host, port=int(port), channel=channel, tcp_tune=True, can_filters=only)


def main(hop: str, bus_name: str, plant_address: str) -> None:
    bus = join(bus_name)
    host, port = plant_address.rsplit(":", 1)
    plant = socket.create_connection((host, int(port)))
    plant.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    plant.sendall(f"node {hop}\n".encode())
    if hop == "1":
        for line in plant.makefile("rb"):
            bus.send(can.Message(arbitration_id=FRAME, is_extended_id=False, data=[b"high" in line] * 8))
    else:
        for message in bus:
            plant.sendall(b"out %x\n" % (GATE_UP * message.data[0]))


main(*sys.argv[1:4])
