site_name: gaitloop
strict: true
theme:
  name: readthedocs
  highlightjs: false  # It would come from a CDN.
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Contents: README.md
  - Begin: [tutorial.md, architecture.md, glossary.md, demos.md]
  - With a participant: [visit.md, fitting.md, transfers.md, report.md, safety.md]
  - A rig: [deployment.md, access.md]
  - Signals: [signals.md, amplifiers.md, files.md]
  - The exoskeleton: [devices.md, hardware.md, control-modes.md]
  - Commanding it:
      - decoders.md
      - decoders/walk-idle.md
      - decoders/attempt.md
      - decoders/p300.md
      - decoders/ssvep.md
      - decoders/eog.md
      - decoders/drnn.md
      - guard.md
      - fuser.md
  - The gait: [gait.md, gait-learning.md, gait-timing.md]
  - The data: [records.md, analysis.md]
  - Programs: [rest.md, mqtt.md, python.md]
  - Adding to gaitloop: [extending/decoder.md, extending/source.md, extending/device.md, contributing.md]
  - Evaluation:
      - evaluation/decoders.md
      - evaluation/safety.md
      - evaluation/gait.md
      - evaluation/signals.md
      - evaluation/speed.md
  - Reference: [reference/settings.md, reference/commands.md, reference/routes.md, reference/topics.md]
