# From the top of the checkout: docker build -f docker/Dockerfile -t cfm .
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY .packages .packages
RUN .packages/install build
COPY . .
RUN make -j"$(nproc)" && docker/gather-root /image build/cfmd build/cfm && mkdir /empty

# The two programs and the libraries that they load: no shell and no package manager.
FROM scratch
COPY --from=build /image /
COPY --from=build --chown=10001:10001 /empty /data

# Serving beyond loopback needs CFM_TOKEN, or CFM_ALLOW_NO_TOKEN=1.
ENV PATH=/usr/bin CFM_BIND=0.0.0.0 CFM_PORT=8080 CFM_DATA_DIR=/data
USER 10001:10001
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s CMD ["cfmd", "--health-check"]
ENTRYPOINT ["cfmd"]
