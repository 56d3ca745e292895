"""The wire contract of gaitloop: messages, the topic table and codecs."""
