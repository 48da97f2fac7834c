# One image for scheduler, workers and runner, since their versions must agree.
# From the top of the clone:  docker build -f deploy/Dockerfile -t bcs-dask .

FROM python:3.11-slim-bookworm AS build
RUN apt-get update -qq && apt-get install -qq --no-install-recommends binutils
WORKDIR /src
COPY pyproject.toml README.md ./
COPY bcs_dask bcs_dask
COPY deploy/slim.sh ./
RUN python -m venv /opt/bcs \
    && /opt/bcs/bin/pip install --no-cache-dir --no-compile ".[s3,dashboard]" \
    && sh slim.sh /opt/bcs

FROM python:3.11-slim-bookworm
COPY --from=build /opt/bcs /opt/bcs
COPY config /etc/bcs
COPY deploy/warm.sh /opt/bcs/warm.sh
RUN useradd --uid 1000 --gid 0 bcs && install -d -o bcs -g 0 -m 775 /var/cache/bcs /data
USER 1000:0

# Dask's own setting of MALLOC_TRIM_THRESHOLD_ slows NumPy down.
ENV PATH=/opt/bcs/bin:$PATH \
    HOME=/tmp \
    BCS_CACHE=/var/cache/bcs/dictionaries \
    NUMBA_CACHE_DIR=/var/cache/bcs/kernels \
    PYTHONPYCACHEPREFIX=/var/cache/bcs/python \
    DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON__MALLOC_TRIM_THRESHOLD_=None

# Other primers work too; their dictionaries are built on first use. The group's rights let the
# image run under any user id.
ARG PRIMERS="1492R 27F"
RUN sh /opt/bcs/warm.sh $PRIMERS && chmod -R g=u /var/cache/bcs

WORKDIR /data
CMD ["bcs", "--help"]
