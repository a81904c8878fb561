# Both are Debian, and the runtime's C library must be no older than the builder's.
ARG BUILDER_IMAGE=docker.io/library/rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=docker.io/library/debian:bookworm-slim

FROM ${BUILDER_IMAGE} AS dependencies
# Debian drops superseded versions from its archive, so pinned ones would stop building.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /build
COPY Cargo.toml Cargo.lock ./
# Empty sources build the dependencies alone, in a layer that outlives changes to the code.
# Benchmarks, tests and examples leave the manifest because cargo wants the files that it names.
RUN awk '/^\[/ { skip = /^\[\[(bench|test|example)\]\]/ } !skip' Cargo.toml > trimmed \
 && mv trimmed Cargo.toml \
 && mkdir src \
 && touch src/lib.rs \
 && echo 'fn main() {}' > src/main.rs \
 && cp src/main.rs build.rs \
 && cargo build --release --locked

FROM dependencies AS build
COPY build.rs ./
COPY proto proto
COPY src src
# Cargo goes by modification times, and the real sources can be older than the empty ones.
RUN touch build.rs src/lib.rs src/main.rs \
 && cargo build --release --locked

FROM ${RUNTIME_IMAGE}
# Mesa drives AMD and Intel GPUs. NVIDIA's runtime mounts its own driver, which needs libegl1 and libxext6 here.
# As process 1, `mipforge convert` would ignore SIGTERM and Ctrl-C; tini passes them on.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
      ca-certificates libegl1 libvulkan1 libxext6 mesa-vulkan-drivers tini \
 && rm -rf /var/lib/apt/lists/* \
 && groupadd -g 10001 mipforge \
 && useradd -l -u 10001 -g 10001 -d /data -s /usr/sbin/nologin mipforge \
 && install -d -o 10001 -g 10001 /data
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/mipforge/
COPY --from=build /build/target/release/mipforge /usr/local/bin/

LABEL org.opencontainers.image.title="Mipforge" \
      org.opencontainers.image.description="Turns textures into Direct3D-validated DDS mip chains" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"

# NVIDIA's runtime mounts Vulkan only for `graphics`. NVIDIA_VISIBLE_DEVICES stays unset, or a container
# that asked for no GPU would get them all. GKE mounts the driver under /usr/local/nvidia instead.
ENV NVIDIA_DRIVER_CAPABILITIES=graphics,compute,utility \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64
# Drivers keep their shader caches in the first, and Mesa complains without the second.
ENV XDG_CACHE_HOME=/tmp \
    XDG_RUNTIME_DIR=/tmp
ENV MIPFORGE_LISTEN=0.0.0.0:8080 \
    MIPFORGE_DATA_DIR=/data

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["mipforge", "health"]
ENTRYPOINT ["tini", "--", "mipforge"]
CMD ["serve"]
