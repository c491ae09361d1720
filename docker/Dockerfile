# From the repository's root: docker build -f docker/Dockerfile -t krigeflow:0.1.0 .
# Behind a mirror, add --secret id=pip,src=pip.conf and --secret id=ca,src=BUNDLE; neither stays in the image.
ARG BASE=python:3.12-slim
FROM ${BASE}

# Fewer extras make a smaller image: a process worker on local folders needs none.
ARG EXTRAS=dask,docker,kubernetes,s3,sql

# rasterio's wheel expects the system's expat.
# hadolint ignore=DL3008
RUN dpkg -s libexpat1 >/dev/null 2>&1 \
    || { apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*; }

ENV PATH=/opt/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/kernels \
    KRIGEFLOW_HOME=/data/krigeflow \
    PREFECT_HOME=/home/krigeflow/.prefect \
    PYTHONUNBUFFERED=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false

COPY . /opt/source

# numba checks its cache against the dates of the source files, and a layer keeps only whole seconds of those.
RUN --mount=type=secret,id=pip --mount=type=secret,id=ca \
    if [ -s /run/secrets/pip ]; then export PIP_CONFIG_FILE=/run/secrets/pip; fi \
    && if [ -s /run/secrets/ca ]; then export PIP_CERT=/run/secrets/ca; fi \
    && python3 -m venv /opt/venv \
    && pip install --no-cache-dir --constraint /opt/source/constraints.txt "/opt/source[${EXTRAS}]" \
    && find /opt/venv/lib/*/site-packages/numpy /opt/venv/lib/*/site-packages/pandas \
        /opt/venv/lib/*/site-packages/pyarrow /opt/venv/lib/*/site-packages/scipy \
        /opt/venv/lib/*/site-packages/sklearn /opt/venv/lib/*/site-packages/numba \
        -type d -name tests -prune -exec rm -r {} + \
    && find /opt/venv/lib/*/site-packages/krigeflow -name '*.py' -exec touch -d @1000000000 {} + \
    && python -m compileall -q /opt/venv/lib/*/site-packages/krigeflow \
    && python /opt/source/docker/compile_kernels.py \
    && useradd --uid 1000 --create-home krigeflow \
    && mkdir -p /data "$PREFECT_HOME" \
    && chown -R 1000:1000 /data "$PREFECT_HOME" "$NUMBA_CACHE_DIR" \
    && rm -r /opt/source/build

USER 1000:1000
WORKDIR /home/krigeflow
CMD ["krigeflow", "--help"]
