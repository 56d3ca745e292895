# Two images: `services`, which every service runs, and `broker`. docker-compose.yml builds both.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS base
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp gaitloop

FROM base AS broker
RUN apt-get update \
    && apt-get install --yes --no-install-recommends mosquitto mosquitto-clients \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb
# mosquitto_sub finds the read-only account in this folder.
ENV XDG_CONFIG_HOME=/secrets/telemetry
USER 10001:10001
CMD ["sh", "-c", "cd /secrets/broker && exec /usr/sbin/mosquitto -c mosquitto.conf"]

FROM base AS services
ENV PATH=/opt/gaitloop/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
COPY requirements/runtime.txt /opt/requirements.txt
RUN python3 -m venv /opt/gaitloop && pip install --requirement /opt/requirements.txt
ENV GAITLOOP_DATA_DIR=/data GAITLOOP_SECRETS_DIR=/secrets
WORKDIR /data
ENTRYPOINT ["gaitloop"]
COPY . /opt/source
# A new volume takes its owner from the folder that it covers.
RUN pip install --no-deps /opt/source \
    && accounts=$(python -c "from gaitloop.launcher.accounts import ACCOUNTS; print(*ACCOUNTS)") \
    && for name in broker $accounts; do install -d -o gaitloop -g gaitloop -m 700 /secrets/$name; done \
    && install -d -o gaitloop -g gaitloop /data
USER 10001:10001
