# The image for every pod of rayjob.yaml. Build it from the repository's root:
#   docker build -f clusters/kubernetes/Dockerfile -t pipesweep:0.2.0 .
FROM python:3.11-slim

# KubeRay's health probes may call wget.
RUN apt-get update \
    && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

# On ARM no package of EPANET has a wheel, so one is built from its source.
RUN if [ "$(uname -m)" != x86_64 ]; then \
        apt-get update \
        && apt-get install -y --no-install-recommends gcc libc6-dev \
        && pip install --no-cache-dir epanet-plus \
        && rm -rf /var/lib/apt/lists/*; \
    fi

COPY pyproject.toml README.md LICENSE /source/
COPY hydraulics /source/hydraulics
COPY algorithms /source/algorithms
COPY clusters /source/clusters
COPY sweep /source/sweep
# KubeRay submits the job through Ray's dashboard, which is in the extra.
# Add here the packages that your own methods import.
RUN pip install --no-cache-dir /source "ray[default]==2.61.0"

RUN useradd --create-home --uid 1000 pipesweep
USER 1000
# Not the study's folder, where a file named sweep.py would hide the package from Ray's workers.
WORKDIR /home/pipesweep

ENV RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
# Without this file, Ray's head asks the cloud metadata addresses where it runs.
RUN echo '{}' > ray_bootstrap_config.yaml
