# Source ROS 2 and a workspace with the px4_msgs of your PX4, and put MicroXRCEAgent on PATH. Then:
# esc-harness run examples/ros2_seeker.yaml --backend px4
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}   # what the program starts from
launch: pilot
controller:
  link: ros2
  command: [/usr/bin/python3, ros2_seeker.py, --gain, "{gain}"]   # the Python that ROS is built for
  options: {gain: 1.0}
  clock: autopilot                        # it has no timer, and takes its time from PX4's messages
  files: [ros2_seeker.py, circle_seeker.py]
  seek_delay_s: 20                        # its time to join the circle
  max_speed_mps: 14                       # its own limit
duration_s: 150
expect:
  convergence_time_s: {max: 100}
  final_cost_excess_pct: {max: 3}
  max_path_error_m: {max: 3}
  max_height_error_m: {max: 1.5}
