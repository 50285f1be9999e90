"""A scenario's controller as a ROS 2 node. Start one for each robot.

    python examples/ros2/node.py --ros-args -r __ns:=/robot_0 -p scenario:=examples/ros2/team.toml -p agent:=0

Its parameters, with their defaults:

- `scenario` (lab), `agent` (0) and `seed` (0), as for `swarmsim.onboard`.
- `odom_topic` (odom): `nav_msgs/Odometry`.
- `target_topics`, `neighbour_topics` and `anchor_topics` (uwb/target_0, uwb/neighbour_0, uwb/anchor_0 and so on): a
  `sensor_msgs/Range` topic for each id, or "" for a missing link. For another UWB message, change
  `subscribe_to_ranges`. The node does not hear the anchors' own ranges to targets.
- `scan_topic` (scan): `sensor_msgs/LaserScan`. Its nearest return is the wall, even if that is a robot or a target.
  With no lidar, pass -p "scan_topic:=''".
- `team_topic` (/team): the team's messages, as bytes in a `std_msgs/UInt8MultiArray`.
- `cmd_vel_topic` (cmd_vel), `frame` (base_link) and `stamped` (true): `TwistStamped`, as a TurtleBot3 on Jazzy takes,
  or else `Twist`. A robot silently ignores the wrong one.
- `odom_timeout` (two steps), `range_timeout` (four ranging periods) and `scan_timeout` (0.5): the silence after which
  it stops, in seconds, written with a decimal point.

Readings follow REP 117: −∞ is the least range, and +∞ means that nothing is in reach. NaN, zeros, and ranges outside
the message's limits or the scenario's radii are dropped. A `max_range` of zero is no limit.
"""

import math
import signal
import sys
from typing import Any

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from inbox import Inbox, distance_of, twist_of
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException, ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import LaserScan, Range
from std_msgs.msg import UInt8MultiArray

import swarmsim

# Best effort hears either sort of publisher, and a queue of one never serves old readings.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
BROADCAST = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


def subscribe_to_ranges(node: "RobotNode", inbox: Inbox, team: swarmsim.Team) -> None:
    """Pass each range to the inbox, in metres, with the id of its other end."""
    ends = {"target": (team.target_count, inbox.add_target), "neighbour": (team.count, inbox.add_neighbour)}
    if len(team.anchors):
        ends["anchor"] = len(team.anchors), inbox.add_anchor
    for kind, (count, add) in ends.items():
        topics = node.parameter(f"{kind}_topics", [f"uwb/{kind}_{id}" for id in range(count)])
        if len(topics) != count:
            raise swarmsim.InputError(f'{kind}_topics: give {count}, in order of id, with "" for a missing link.')
        for id, topic in enumerate(topics):
            if topic:
                node.create_subscription(
                    Range, topic, lambda heard, id=id, add=add: add(id, distance_of(heard)), LATEST
                )


class RobotNode(Node):
    def __init__(self) -> None:
        super().__init__("swarmsim")
        scenario, agent = self.parameter("scenario", "lab"), self.parameter("agent", 0)
        self._robot = swarmsim.onboard(scenario, agent, self.parameter("seed", 0))
        team, self._status = self._robot.team, ""
        self._is_stamped, self._frame = self.parameter("stamped", True), self.parameter("frame", "base_link")
        scan_topic, team_topic = self.parameter("scan_topic", "scan"), self.parameter("team_topic", "/team")
        timeouts = {
            "odometry": self._seconds("odom_timeout", 2 * team.dt),
            "ranges": self._seconds("range_timeout", 4 * team.period),
        }
        if scan_topic:
            timeouts["scan"] = self._seconds("scan_timeout", 0.5)

        # The time of day can be set back, which would hold up the ticks while the wheels turn.
        is_simulated = self.get_parameter("use_sim_time").value
        clock = self.get_clock() if is_simulated else Clock(clock_type=ClockType.STEADY_TIME)
        self._inbox = inbox = Inbox(team, lambda: clock.now().nanoseconds / 1e9, timeouts)
        self.create_subscription(Odometry, self.parameter("odom_topic", "odom"), inbox.add_odometry, LATEST)
        if scan_topic:
            self.create_subscription(LaserScan, scan_topic, inbox.add_scan, LATEST)
        subscribe_to_ranges(self, inbox, team)
        self.create_subscription(UInt8MultiArray, team_topic, inbox.add_team_message, BROADCAST)
        self._radio = self.create_publisher(UInt8MultiArray, team_topic, BROADCAST)
        kind = TwistStamped if self._is_stamped else Twist
        self._motors = self.create_publisher(kind, self.parameter("cmd_vel_topic", "cmd_vel"), 1)
        self.create_timer(team.dt, self._tick, clock=clock)
        heard = ", ".join(subscription.topic_name for subscription in self.subscriptions)
        self.get_logger().info(
            f"agent {self._robot.id} sends {kind.__name__} on {self._motors.topic_name}, and hears {heard}"
        )

    def parameter(self, name: str, default: Any) -> Any:
        return self.declare_parameter(name, default, ParameterDescriptor(read_only=True)).value

    def stop(self) -> None:
        """Waits until the motors have the command, since one that is unsent ends with the process."""
        self._drive(0.0, 0.0, 0.0)
        self._motors.wait_for_all_acked(Duration(seconds=1))

    def _seconds(self, name: str, default: float) -> float:
        if not 0 < (seconds := self.parameter(name, default)) < math.inf:
            raise swarmsim.InputError(f"{name}: {seconds} is no length of time. Give seconds, such as 0.5.")
        return seconds

    def _tick(self) -> None:
        readings, stale = self._inbox.take()
        command = self._robot.step(readings)
        self._drive(*twist_of(command, readings, self._robot.team.body.is_unicycle))
        for message in command.messages:
            self._radio.publish(UInt8MultiArray(data=bytes(message)))
        reason = f"no {', no '.join(stale)}" if stale else command.stopped
        status = f"stopped: {reason}" if reason else "driving"
        if status != self._status:
            self._status = status
            self.get_logger().info(status)

    def _drive(self, ahead: float, left: float, turn_rate: float) -> None:
        message = TwistStamped()
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._frame
        message.twist.linear.x, message.twist.linear.y, message.twist.angular.z = ahead, left, turn_rate
        self._motors.publish(message if self._is_stamped else message.twist)


def main() -> None:
    # rclpy's own handlers would shut ROS down before the stop could be sent.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = RobotNode()
    except (swarmsim.InputError, ParameterException, InvalidTopicNameException) as error:
        sys.exit(f"error: {error}")
    signals: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # the last comes when an SSH connection drops
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: signals.append(number))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals:
            executor.spin_once(timeout_sec=0.1)
    finally:
        node.stop()
        node.destroy_node()
        rclpy.shutdown()


if __name__ == "__main__":
    main()
