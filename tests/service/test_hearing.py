from pipeline.service.hearing import Hearing


def test_a_new_session_has_no_queue_to_wait_for():
    assert Hearing(session_present=False, now=0).is_prompt(0)


def test_an_echo_that_took_long_shows_that_the_queue_has_not_drained():
    hearing = Hearing(session_present=True, now=0)
    slow, quick = hearing.echo_to_send(0), hearing.echo_to_send(60)
    hearing.hear_echo(slow)
    assert not hearing.is_prompt(60)
    hearing.hear_echo(quick)
    assert hearing.is_prompt(61)


def test_only_this_connections_echo_counts():
    earlier, hearing = Hearing(True, now=0), Hearing(True, now=0)
    for payload in earlier.echo_to_send(0), b"", b"\xff 1", hearing.echo_to_send(0) + b"x":
        hearing.hear_echo(payload)
    assert not hearing.is_prompt(0)


def test_a_broker_that_hangs_is_not_taken_for_quiet_gateways():
    hearing = Hearing(session_present=True, now=0)
    hearing.hear_echo(hearing.echo_to_send(0))
    for now in range(12):
        hearing.turn(had_messages=False, now=now)
    assert not hearing.is_prompt(12)
