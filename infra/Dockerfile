# The worker's image. Build it from the root of the checkout:
#   docker build -f infra/Dockerfile -t topogrid-worker:local .
FROM --platform=$BUILDPLATFORM golang:1.26.8-bookworm AS build
ARG TARGETOS TARGETARCH
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/go/pkg/mod --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -ldflags=-s -o /worker ./worker

# A static binary needs only root certificates and time zones beside it.
FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /usr/local/go/lib/time/zoneinfo.zip /zoneinfo.zip
COPY --from=build /worker /worker
ENV ZONEINFO=/zoneinfo.zip
USER 65532:65532
EXPOSE 9090
ENTRYPOINT ["/worker", "--listen=:9090", "--log-format=json"]
