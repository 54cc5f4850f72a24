# Source ROS 1, with mavros installed. Then:
# esc-harness run examples/mavros_seeker.yaml
objective: range
payload: box
start: {speed_mps: 6, sideslip_deg: 60}   # what the program starts from
launch: pilot
controller:
  # Each flight has a ROS master of its own, on the TCP port with the same number as its UDP port.
  command: [env, ROS_IP=127.0.0.1, "ROS_MASTER_URI=http://127.0.0.1:{port}",
            roslaunch, --port, "{port}", mavros_seeker.launch, "port:={port}", "gain:={gain}"]
  options: {gain: 1.0}
  files: [mavros_seeker.py, mavros_seeker.launch, circle_seeker.py]
  seek_delay_s: 20                        # its time to join the circle
  max_speed_mps: 14                       # its own limit
duration_s: 150
expect:
  convergence_time_s: {max: 100}
  final_cost_excess_pct: {max: 3}
  max_path_error_m: {max: 3}
  max_height_error_m: {max: 1.5}
