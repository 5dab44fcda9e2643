"""Whatever a release offered to scripts and models is still there."""

import json

from support.interface import RELEASED, interface


def test_no_id_parameter_choice_output_or_field_is_gone():
    offered, released = interface(), json.loads(RELEASED.read_text(encoding="utf-8"))
    gone = {name: set(line.split("|")) - set(offered.get(name, ())) for name, line in released.items()}
    assert len(released) >= 28
    assert {name: lost for name, lost in gone.items() if lost} == {}
