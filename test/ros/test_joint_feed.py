"""How many joint states a node reads in one turn of its executor."""

import time

import pytest
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState

from spray_planner.execution.states.feed import StateFeed
from spray_planner.ros.common import qos
from spray_planner.ros.common.joint_feed import DEPTH, JointFeed
from spray_planner.ros.common.lifetime import ManagedNode


@pytest.mark.parametrize(("simulated", "most"), [(False, DEPTH + 1), (True, 1)])
def test_a_turn_reads_the_queue_in_order_and_ends_though_more_keeps_coming(bench, simulated, most):
    clock = Parameter("use_sim_time", value=simulated)
    node = ManagedNode("reader", context=bench.context, parameter_overrides=[clock])
    publisher = node.create_publisher(JointState, "joint_states", qos.best_effort())
    sent, heard, per_turn = [], [], []

    def publish():
        sent.append(float(len(sent)))
        publisher.publish(JointState(name=["joint"], position=sent[-1:]))
        time.sleep(0.002)

    def read(_stamp_s, _names, position, _velocity):
        heard.append(position[0])
        publish()

    def turn():
        if len(sent) - len(heard) < DEPTH or not heard:
            publish()
        before = len(heard)
        executor.spin_once(timeout_sec=0.05)
        per_turn.append(len(heard) - before)
        return len(heard) > 5 * DEPTH

    JointFeed(node, StateFeed(node.clocks, str), read, print)
    executor = SingleThreadedExecutor(context=bench.context)
    executor.add_node(node)
    try:
        bench.until(turn)
    finally:
        executor.shutdown()
        node.destroy_node()
    assert max(per_turn) == most and heard == sorted(set(heard))
