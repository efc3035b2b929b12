from neurohelm.protocols.messages import Permit
from neurohelm.protocols.uri import Uri
from neurohelm.robots.base import NullRobot, RobotKind
from neurohelm.runtime.clock import Clock


class Fan(NullRobot):
    real = True
    twin = "as a plug-in for 0.1 sets it"


def test_a_driver_alone_gets_an_envelope_an_emulator_and_a_drawing():
    kind = RobotKind.of(lambda *_: Fan(), commands={"blow": "held"})
    real, sim = (kind.driver(Uri("fan", rest), kind.settings(), Clock()) for rest in ("x", "sim"))
    assert (real.real, sim.real) == (True, False)
    envelope = kind.envelope(Uri("fan", "sim"), kind.settings())
    permit = Permit("blow", envelope.speed("blow", 0.5), 0.3)
    assert envelope.commands == {"blow": "held"} and not envelope.refuse_permit(0, permit)
    envelope.sent(0, permit)
    assert envelope.scene(0).facts == {"last order": "blow"}


def test_the_emulator_keeps_its_released_name():
    robot = Fan()
    assert robot.emulator == Fan.twin
    robot.emulator = None
    assert robot.twin is None
