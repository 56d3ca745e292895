# Puts acquisition on the host's network, where LSL streams can be found. See docs/amplifiers.md.

services:
  acquisition:
    network_mode: host
    environment:
      # Outside the stack's own network, the broker is reached at its published port.
      GAITLOOP_MQTT_HOST: ${GAITLOOP_BIND:-127.0.0.1}
      GAITLOOP_MQTT_PORT: ${GAITLOOP_MQTT_PORT:-1883}
      GAITLOOP_LSL_PEERS: ${GAITLOOP_LSL_PEERS:-}
      LSLAPICFG: ${GAITLOOP_LSL_CONFIG:-}
