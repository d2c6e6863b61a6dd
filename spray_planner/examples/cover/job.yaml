# A folded sheet-metal cover that hangs before a six-axis arm. The planner lays the strokes:
# first along the four returns, and then over the face.
# Lengths are metres, times seconds and angles radians, unless a key's name says otherwise.

part:
  mesh: cover.stl             # its outer skin
  pose:
    xyz: [1.65, 0, 0.4]       # `spray-planner place` searches for this
  facing: [-1, 0, 0]
  facing_deg: 100             # the face and the returns

path:
  generate: true

gun:
  model: beta
  standoff: 0.22
  size: [0.08, 0.25]
  beta: [2.5, 2.5]
  flow_ml_min: 200
  solids: 0.45
  transfer_efficiency: 0.65

film:
  target_um: 40
  min_um: 30
  max_um: 50

limits:
  max_speed: 1.0
  max_acceleration: 4.0
  spray_speed_ratio: 3        # the fastest spraying speed over the slowest

robot:
  urdf: arm.urdf
  base_link: base_link
  tool_link: tool0
  tcp:
    xyz: [0, 0, 0.15]
    rpy: [0, 0.785398, 0]     # a gun at 45° gets round the returns with less turning of the wrist
  max_joint_acceleration: 10.0
  max_joint_jerk: 300.0
  home: [0, 0, 0, 0, 1.0, 0]
