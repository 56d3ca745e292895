# Both published ports speak TLS only. See docs/access.md.
# The services reach the broker on a second port, which is not published.

x-inner: &inner
  environment: {GAITLOOP_MQTT_PORT: 1884}

services:
  setup:
    environment: {GAITLOOP_TLS_DIR: /secrets/broker/tls}
  console:
    environment: {GAITLOOP_MQTT_PORT: 1884, GAITLOOP_TLS_DIR: /secrets/console}
  acquisition: *inner
  decoder: *inner
  fuser: *inner
  pcpg-generator: *inner
  exoskeleton-gateway: *inner
  safety-supervisor: *inner
  recorder: *inner
