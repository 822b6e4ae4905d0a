# One target per service: docker build --target dealias --tag eyewall/dealias:0.1.0 .
ARG PYTHON_IMAGE=python:3.11.13-slim-bookworm

FROM ${PYTHON_IMAGE} AS wheel
WORKDIR /src
COPY . .
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /dist . && cp requirements.txt deploy/image/install.sh /dist

FROM ${PYTHON_IMAGE} AS base
# numba keys its cache by processor, so the kernels are compiled for any processor of this architecture. It also
# reads only a cache that it can write to, so each process first copies them to /tmp.
ENV EYEWALL_COMPILED_KERNELS=/opt/eyewall/kernels \
    NUMBA_CACHE_DIR=/tmp/kernels \
    NUMBA_CPU_NAME=generic \
    HOME=/tmp \
    OPENBLAS_NUM_THREADS=1 \
    EYEWALL_BIND_ADDRESS=0.0.0.0
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist \
    && useradd --uid 10001 --no-create-home eyewall \
    && install -d -o eyewall -g eyewall /data/products /data/inbox/demo
WORKDIR /tmp
EXPOSE 8080
ENTRYPOINT ["eyewall"]

FROM base AS radar-ingest
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist radar-ingest
USER 10001:10001
CMD ["run", "radar-ingest"]

FROM base AS dealias
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist dealias
USER 10001:10001
CMD ["run", "dealias"]

FROM base AS vdad-center
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist vdad-center
USER 10001:10001
CMD ["run", "vdad-center"]

FROM base AS evad-profile
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist evad-profile
USER 10001:10001
CMD ["run", "evad-profile"]

FROM base AS amsu-retrieve
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist amsu-retrieve
USER 10001:10001
CMD ["run", "amsu-retrieve"]

FROM base AS scat-invert
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist scat-invert
USER 10001:10001
CMD ["run", "scat-invert"]

# Holds satpy, which is GPL-3.
FROM base AS intensity-index
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist intensity-index
USER 10001:10001
CMD ["run", "intensity-index"]

FROM base AS fusion
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist fusion
USER 10001:10001
EXPOSE 50051
CMD ["run", "fusion"]

# Also runs the one-off commands: topics, replay and simulate.
FROM base AS watch
RUN --mount=type=bind,from=wheel,source=/dist,target=/dist HOME=/root sh /dist/install.sh /dist watch
USER 10001:10001
CMD ["watch", "/data/inbox"]
