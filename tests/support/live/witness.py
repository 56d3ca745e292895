"""What an outsider can know of one trial: the bus, and the gateway's log for when the bus is down."""

import json
from collections import defaultdict
from contextlib import suppress
from datetime import datetime

from gaitloop_proto import codec, topics
from support.campaign.rig import GATEWAY


class Witness:
    def __init__(self, target, subscriber):
        self._target, self._received = target, subscriber.received
        self.began_s = None
        """When the fault began."""
        self._read = 0
        self._seqs = {}
        self._messages = defaultdict(list)
        self._originals = []

    def _catch_up(self):
        """Leaves out the spoiled and repeated messages that a fault adds."""
        news = self._received[self._read :]
        self._read += len(news)
        for path, payload in news:
            with suppress(codec.BadMessage):
                topic = topics.find(path)
                message = codec.decode(topic, payload)
                if message.seq > self._seqs.get((path, message.boot_id), 0):
                    self._seqs[path, message.boot_id] = message.seq
                    self._messages[topic].append(message)
                    self._originals.append((topic, path, payload))

    def heard(self, topic, since_s=0.0):
        self._catch_up()
        return [message for message in self._messages[topic] if message.time_s >= since_s]

    def latest(self, topic):
        self._catch_up()
        return self._messages[topic][-1] if self._messages[topic] else None

    def originals(self, *wanted):
        """(topic, path, payload), in the order of arrival."""
        self._catch_up()
        return [each for each in self._originals if each[0] in wanted]

    def last_sign_s(self, name, before_s):
        """When a part, or for the broker any part, last got a message through."""
        self._catch_up()
        return max(
            message.time_s
            for topic, messages in self._messages.items()
            for message in messages
            if name in ("broker", topic.publisher, getattr(message, "service", None))
            and message.time_s < before_s
        )

    def trip_s(self, since_s):
        """When the gateway began a stop. Its log is written just afterwards, and so errs late."""
        times = [state.time_s for state in self.heard(topics.EXO_STATE, since_s) if state.trip][:1]
        for line in self._target.log(GATEWAY).splitlines():
            with suppress(ValueError):  # A full disk cuts lines short.
                if '"tripped"' in line:
                    times.append(datetime.fromisoformat(json.loads(line)["time"]).timestamp())
        return min((time_s for time_s in times if time_s >= since_s), default=None)

    def latch_s(self, since_s):
        """When the supervisor latched a stop."""
        return next((each.time_s for each in self.heard(topics.SAFETY_STATE, since_s) if each.reasons), None)
