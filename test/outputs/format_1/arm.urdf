<?xml version="1.0"?>
<robot name="paint_arm">
  <link name="base_link"/>
  <link name="turret"/>
  <link name="upper_arm"/>
  <link name="elbow"/>
  <link name="forearm"/>
  <link name="wrist"/>
  <link name="flange"/>
  <link name="tool0"/>

  <joint name="joint_1" type="revolute">
    <parent link="base_link"/>
    <child link="turret"/>
    <origin xyz="0 0 0.3"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="2.1" effort="1000"/>
  </joint>
  <joint name="joint_2" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0.15 0 0.25"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.2" upper="1.9" velocity="2.1" effort="1000"/>
  </joint>
  <joint name="joint_3" type="revolute">
    <parent link="upper_arm"/>
    <child link="elbow"/>
    <origin xyz="0 0 1.0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.4" upper="1.35" velocity="2.1" effort="500"/>
  </joint>
  <joint name="joint_4" type="revolute">
    <parent link="elbow"/>
    <child link="forearm"/>
    <origin xyz="0.25 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-3.5" upper="3.5" velocity="6.0" effort="100"/>
  </joint>
  <joint name="joint_5" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0.8 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" velocity="6.0" effort="100"/>
  </joint>
  <joint name="joint_6" type="revolute">
    <parent link="wrist"/>
    <child link="flange"/>
    <origin xyz="0.1 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-6.2" upper="6.2" velocity="8.0" effort="50"/>
  </joint>
  <joint name="flange_to_tool0" type="fixed">
    <parent link="flange"/>
    <child link="tool0"/>
    <origin rpy="0 1.570796327 0"/>
  </joint>
</robot>
