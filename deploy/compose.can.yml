# Puts the gateway on the host's network, which is where SocketCAN interfaces live. See docs/hardware.md.

services:
  broker:
    ports: ["127.0.0.1:${GAITLOOP_INNER_PORT:-1884}:1884"]
  exoskeleton-gateway:
    network_mode: host
    environment:
      GAITLOOP_MQTT_HOST: 127.0.0.1
      GAITLOOP_MQTT_PORT: ${GAITLOOP_INNER_PORT:-1884}
