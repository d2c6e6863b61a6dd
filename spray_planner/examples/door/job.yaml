# A base coat on a car door that lies on a trestle in front of a six-axis arm.
# Lengths are metres, times seconds and angles radians, unless a key's name says otherwise.
# File names are relative to this file. Poses are in the frame of robot.base_link.

part:
  mesh: door.stl
  pose:
    xyz: [1.15, 0, 0.35]
    rpy: [0, 0, 0]
  facing: [0, 0, 1]           # the side to paint; all of it counts in the figures

path:
  file: path.csv              # nine passes that crowd together towards the hinges
  tolerance: 0.01             # how far the nozzle may round the taught poses
  tolerance_deg: 4

gun:
  model: beta                 # an elliptical fan
  standoff: 0.25
  size: [0.12, 0.36]          # the full pattern at the stand-off: along the stroke, and across it
  beta: [2.0, 3.0]            # 1 is flat; more is more peaked
  flow_ml_min: 330
  solids: 0.4                 # the share of the paint's volume that remains when dry
  transfer_efficiency: 0.7
  trigger: auto               # the planner may shut the gun, as on the turns off the part

film:
  target_um: 25               # the mean dry film
  min_um: 20                  # the window for every point
  max_um: 30

objective: min_variation      # or min_time, or constant_speed

limits:                       # of the nozzle
  max_speed: 1.2
  max_acceleration: 5.0

robot:
  urdf: arm.urdf
  base_link: base_link
  tool_link: tool0
  tcp:                        # the nozzle on the tool link; it sprays along +Z
    xyz: [0, 0, 0.15]
    rpy: [0, 0, 1.570796]
  max_joint_acceleration: 12.0
  home: [0, 0, 0, 0, 1.57, 0]
