"""The cause that the planner gives for a lost valve."""

from spray_planner.execution.gun.watch import ValveWatch
from spray_planner.execution.settings import RunSettings
from spray_planner.job.settings.gun import GunSettings


class SlowGraph:
    """A link whose look at the ROS graph takes time, as it does during discovery."""

    has_valve_node, now_s = True, 0.0

    @property
    def listened_to(self):
        self.now_s += 0.1
        return True


def test_a_silent_valve_node_is_not_reported_as_a_lost_listener():
    link, settings = SlowGraph(), RunSettings()
    watch = ValveWatch(link, lambda: link.now_s, lambda: link.now_s)
    watch.hear("valve_node", False, 0.0)
    watch.begin(settings, sprays=True)
    link.now_s = settings.valve_timeout - 0.05
    gun = GunSettings.model_construct()
    assert watch.fault(settings, gun) == ""
    assert "valve_node has been silent" in watch.fault(settings, gun)
