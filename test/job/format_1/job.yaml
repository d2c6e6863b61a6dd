# A job of format 1 with every key that format began with. It must open for ever: do not edit it.
format: 1
part:
  mesh: plate.obj
  scale: 0.001
  pose: {xyz: [1, 0, 0.2], rpy: [0, 0, 0.5]}
  facing: [0, 0, 1]
  facing_deg: 45
  flip_normals: false
  sample_spacing: 0.01
path:
  file: path.csv
  topic: /taught_path
  tf_frame: wand
  gun_topic: /gun
  frame: part
  columns: [skip, x, y, z, roll, pitch, yaw, gun]
  unit: mm
  angle_unit: deg
  decimal: comma
  tolerance: 0.01
  tolerance_deg: 4
  on_surface: false
gun:
  file: gun.yaml
  flow_ml_min: 200
  trigger: taught
  min_open_time: 0.2
  min_shut_time: 0.15
  open_delay: 0.04
  close_delay: 0.02
film: {target_um: 30, min_um: 20, max_um: 40, rule: 90/10, nominal_um: 25, coatable_share: 0.2}
objective: min_time
std_tolerance: 0.02
max_time: 60
limits: {max_speed: 0.8, max_acceleration: 3, max_points: 200, clearance: 0.01}
robot:
  xacro_args: ["name:=arm"]
  package_paths: [.]
  base_link: base_link
  tool_link: flange
  tcp: {xyz: [0, 0, 0.15], rpy: [0, 0, 1.57]}
  gun_radius: 0.02
  max_joint_acceleration: 10
  home: [0, 0, 0, 0, 1.57, 0]
segments: 100
ideal: false
