import threading

from neurohelm.runtime.endings import hold_console_event

CTRL_C, CLOSE = 0, 2


def test_a_closed_console_is_held_until_the_session_has_ended():
    done, asked, reasons = threading.Event(), threading.Event(), []

    def end(why):
        reasons.append(why)
        asked.set()

    windows = threading.Thread(target=hold_console_event, args=(CLOSE, end, done))
    windows.start()
    assert asked.wait(10) and reasons == ["the console was closed"]
    windows.join(0.05)
    assert windows.is_alive()
    done.set()
    windows.join()
    assert not hold_console_event(CTRL_C, end, done) and len(reasons) == 1
