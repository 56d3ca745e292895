# Puts the gateway on the host's network, which is where SocketCAN interfaces live. See docs/hardware.md.

services:
  exoskeleton-gateway:
    network_mode: host
    environment:
      # Outside the stack's own network, the broker is reached at its published port.
      GAITLOOP_MQTT_HOST: ${GAITLOOP_BIND:-127.0.0.1}
      GAITLOOP_MQTT_PORT: ${GAITLOOP_MQTT_PORT:-1883}
