from gaitloop.gateway.contact import FootContact


def test_a_bouncing_switch_gives_one_event_dated_to_when_it_settled():
    feet, events = FootContact(), []
    for tick, down in enumerate("0001010" + "1" * 8 + "001" + "0" * 8):
        events += feet.update({"left": down == "1"}, tick / 100)
    assert [(e.side, e.kind, e.cause_time_s) for e in events] == [
        ("left", "heel_strike", 0.07),
        ("left", "toe_off", 0.18),
    ]
