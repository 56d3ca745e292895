# Lets the gateway use the host's USB serial ports, under /host/dev. See docs/hardware.md.
# A `devices` entry would keep it from starting without the port, and would miss one that is plugged in again.

services:
  exoskeleton-gateway:
    volumes: ["/dev:/host/dev:ro"]
    device_cgroup_rules: ["c 166:* rw", "c 188:* rw"] # ttyACM and ttyUSB.
    group_add: ["${GAITLOOP_SERIAL_GID:-20}"] # The group that owns them: dialout, on Debian and Ubuntu.
