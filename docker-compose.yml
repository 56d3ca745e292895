# `docker compose up -d` starts one rig, disarmed. See docs/deployment.md.

x-confined: &confined
  init: true
  read_only: true
  tmpfs: ["/tmp:size=64m,mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  labels: {org.gaitloop.stack: "1"}
  logging: {driver: json-file, options: {max-size: 2m, max-file: "2"}}

x-environment: &environment
  GAITLOOP_RIG: ${GAITLOOP_RIG:-rig1}
  GAITLOOP_MQTT_HOST: broker
  GAITLOOP_MQTT_PORT: 1884 # The services' own. It stays as it is when the published port speaks TLS.
  GAITLOOP_HEALTH_FILE: /tmp/healthy

x-service: &service
  <<: *confined
  image: gaitloop:${GAITLOOP_TAG:-local}
  pull_policy: never # `setup` builds it, once for all.
  restart: unless-stopped
  cpu_shares: 4096 # When the cores are busy, the loop goes first.
  environment: *environment
  depends_on:
    broker: {condition: service_started}
  healthcheck:
    # The service touches this file whenever its own heartbeat comes back from the broker.
    test: [CMD-SHELL, '[ -n "$$(find /tmp/healthy -newermt ''3 seconds ago'')" ]']
    interval: 5s
    timeout: 5s
    retries: 2
    start_period: 60s

x-recordings: &recordings ${GAITLOOP_RECORDINGS:-./deploy/recordings}:/recordings:ro

x-build: &build
  context: .
  dockerfile: deploy/Dockerfile
  args:
    BASE_IMAGE: ${GAITLOOP_BASE_IMAGE:-python:3.11-slim-bookworm}

services:
  # Runs to its end before the rest starts. It alone sees every secret.
  setup:
    <<: *confined
    image: gaitloop:${GAITLOOP_TAG:-local}
    build: {<<: *build, target: services}
    command: [stack, prepare]
    network_mode: none
    environment:
      GAITLOOP_RIG: ${GAITLOOP_RIG:-rig1}
      GAITLOOP_HTTP_PORT: ${GAITLOOP_HTTP_PORT:-8000}
      GAITLOOP_MQTT_PORT: ${GAITLOOP_MQTT_PORT:-1883}
    volumes:
      - data:/data
      - *recordings
      - secrets-broker:/secrets/broker
      - secrets-telemetry:/secrets/telemetry
      - secrets-acquisition:/secrets/acquisition
      - secrets-decoder:/secrets/decoder
      - secrets-fuser:/secrets/fuser
      - secrets-pcpg-generator:/secrets/pcpg-generator
      - secrets-exoskeleton-gateway:/secrets/exoskeleton-gateway
      - secrets-safety-supervisor:/secrets/safety-supervisor
      - secrets-console:/secrets/console
      - secrets-recorder:/secrets/recorder

  broker:
    <<: *confined
    image: gaitloop-broker:${GAITLOOP_TAG:-local}
    build: {<<: *build, target: broker}
    restart: unless-stopped
    cpu_shares: 4096
    environment:
      GAITLOOP_RIG: ${GAITLOOP_RIG:-rig1} # Unused, but a new name then restarts it with the new accounts.
    depends_on:
      setup: {condition: service_completed_successfully}
    ports: ["${GAITLOOP_BIND:-127.0.0.1}:${GAITLOOP_MQTT_PORT:-1883}:1883"]
    volumes: ["secrets-broker:/secrets/broker:ro", "secrets-telemetry:/secrets/telemetry:ro"]
    healthcheck:
      test: [CMD, mosquitto_sub, -t, health, -E]
      interval: 5s
      timeout: 5s
      retries: 2
      start_period: 30s

  acquisition:
    <<: *service
    command: [serve, acquisition]
    volumes: ["data:/data", "secrets-acquisition:/secrets/acquisition:ro", *recordings]

  decoder:
    <<: *service
    command: [serve, decoder]
    volumes: ["data:/data", "secrets-decoder:/secrets/decoder:ro", *recordings]

  fuser:
    <<: *service
    command: [serve, fuser]
    volumes: ["data:/data", "secrets-fuser:/secrets/fuser:ro"]

  pcpg-generator:
    <<: *service
    command: [serve, pcpg-generator]
    volumes: ["data:/data", "secrets-pcpg-generator:/secrets/pcpg-generator:ro", *recordings]

  exoskeleton-gateway:
    <<: *service
    command: [serve, exoskeleton-gateway]
    volumes: ["data:/data", "secrets-exoskeleton-gateway:/secrets/exoskeleton-gateway:ro"]

  safety-supervisor:
    <<: *service
    command: [serve, safety-supervisor]
    volumes: ["data:/data", "secrets-safety-supervisor:/secrets/safety-supervisor:ro"]

  console:
    <<: *service
    command: [serve, console]
    environment: {<<: *environment, GAITLOOP_HTTP_HOST: 0.0.0.0}
    ports: ["${GAITLOOP_BIND:-127.0.0.1}:${GAITLOOP_HTTP_PORT:-8000}:8000"]
    volumes: ["data:/data", "secrets-console:/secrets/console:ro"]

  recorder:
    <<: *service
    command: [serve, recorder]
    cpu_shares: 1024
    volumes: ["data:/data", "secrets-recorder:/secrets/recorder:ro", *recordings]

volumes:
  data:
  secrets-broker:
  secrets-telemetry:
  secrets-acquisition:
  secrets-decoder:
  secrets-fuser:
  secrets-pcpg-generator:
  secrets-exoskeleton-gateway:
  secrets-safety-supervisor:
  secrets-console:
  secrets-recorder:
