"""A ROS 2 node's way to real PX4: through the lab's DDS agent, with the harness in between."""
