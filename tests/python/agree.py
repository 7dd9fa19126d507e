"""Checks that cantools, with railcan's DBC, and python-can agree with `railcan decode --json` on a log."""

import json
import math
import sys

import can
import cantools

dbc, log, decoded, period_ms = sys.argv[1:]
database = cantools.database.load_file(dbc, strict=True)
assert isinstance(database, cantools.database.Database)
kinds = set()
with open(decoded) as lines, can.CanutilsLogReader(log) as frames:
    for frame, line in zip(frames, lines, strict=True):
        ours = json.loads(line)
        assert (frame.arbitration_id, frame.data.hex().upper()) == (ours["id"], ours["data"]), ours
        assert database.get_message_by_frame_id(frame.arbitration_id).is_extended_frame == ours["extended"], ours
        theirs = database.decode_message(frame.arbitration_id, bytes(frame.data))
        assert isinstance(theirs, dict)
        expected = ours["signals"] | {name: ours[name] for name in ("counter", "boot", "peer") if name in ours}
        assert set(theirs) == set(expected) | {"crc"}, ours
        for name, value in expected.items():
            same = (
                str(theirs[name]) == value if isinstance(value, str) else math.isclose(float(str(theirs[name])), value)
            )
            assert same, (name, theirs, ours)
        kinds.add(ours["message"])
assert min(database.messages, key=lambda message: message.frame_id).cycle_time == int(period_ms)
print(f"agreed on {len(kinds)} kinds of message")
