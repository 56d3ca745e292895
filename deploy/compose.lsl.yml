# Puts acquisition on the host's network, where LSL streams can be found. See docs/amplifiers.md.

services:
  broker:
    ports: ["127.0.0.1:${GAITLOOP_INNER_PORT:-1884}:1884"]
  acquisition:
    network_mode: host
    environment:
      GAITLOOP_MQTT_HOST: 127.0.0.1
      GAITLOOP_MQTT_PORT: ${GAITLOOP_INNER_PORT:-1884}
      GAITLOOP_LSL_PEERS: ${GAITLOOP_LSL_PEERS:-}
      LSLAPICFG: ${GAITLOOP_LSL_CONFIG:-}
