# Both published ports speak TLS only. See docs/access.md.

services:
  setup:
    environment: {GAITLOOP_TLS_DIR: /secrets/broker/tls}
  console:
    environment: {GAITLOOP_TLS_DIR: /secrets/console}
