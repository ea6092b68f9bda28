# From the top of the checkout: docker build -f docker/Dockerfile -t cfm .
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY .packages .packages
RUN .packages/install build deb
COPY . .
RUN make deb

FROM ${BASE}
COPY --from=build /src/build/cfm_*.deb /tmp/
RUN apt-get -qq update \
    && DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends /tmp/*.deb \
    && rm -rf /tmp/*.deb /var/lib/apt/lists/* /var/cache/apt/* /var/log/* \
    && useradd --uid 10001 --user-group --no-create-home --no-log-init --home-dir /data cfm \
    && install -d -o cfm -g cfm /data

# Serving beyond loopback needs CFM_TOKEN, or CFM_ALLOW_NO_TOKEN=1.
ENV CFM_BIND=0.0.0.0 CFM_PORT=8080 CFM_DATA_DIR=/data
USER 10001:10001
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s CMD cfmd --health-check
ENTRYPOINT ["cfmd"]
