<!-- mavros, and the seeker beside it. When the seeker ends, so does the launch. -->
<launch>
  <arg name="port" default="14540"/>
  <arg name="gain" default="1"/>

  <include file="$(find mavros)/launch/px4.launch">
    <arg name="fcu_url" value="udp://127.0.0.1:$(arg port)@"/>
  </include>

  <!-- A script that is in no package is started through one that is. -->
  <node name="seeker" pkg="mavros" type="mavros_node" required="true" output="screen"
        launch-prefix="/usr/bin/python3 $(dirname)/mavros_seeker.py">
    <param name="gain" type="double" value="$(arg gain)"/>
  </node>
</launch>
