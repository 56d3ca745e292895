# Gives acquisition a board's serial port, as /dev/ttyUSB0 whatever the host calls it. See docs/amplifiers.md.

services:
  acquisition:
    devices: ["${GAITLOOP_BOARD_PORT:-/dev/ttyUSB0}:/dev/ttyUSB0"]
    group_add: ["${GAITLOOP_BOARD_GID:-20}"] # The group that owns the port: dialout on Debian and Ubuntu.
