# The job of the plan stored beside it, which every later version must still open and accept.
# Never write these files again.
part: {mesh: coupon.obj, facing: [0, 0, 1]}
path: {file: path.csv}
gun:
  model: beta
  standoff: 0.25
  size: [0.12, 0.36]
  beta: [2.0, 3.0]
  flow_ml_min: 330
  solids: 0.4
  transfer_efficiency: 0.7
film: {target_um: 25}
limits: {max_speed: 1.0, max_acceleration: 4.0}
robot:
  urdf: arm.urdf
  tcp: {xyz: [0, 0, 0.15], rpy: [0, 0, 1.570796]}
  max_joint_acceleration: 12.0
  home: [0, 0, 0, 0, 1.57, 0]
