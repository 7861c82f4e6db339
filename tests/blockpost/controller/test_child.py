from blockpost.controller.child import RESTART_AFTER_S, Child


def test_the_first_restart_does_not_wait_and_later_ones_do():
    child = Child("field", lambda: None)
    child.kill()
    assert child.may_restart(child.started_s)

    child.start()
    child.kill()
    assert not child.may_restart(child.started_s + RESTART_AFTER_S / 2)
    assert child.may_restart(child.started_s + RESTART_AFTER_S * 2)
