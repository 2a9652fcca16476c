FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# SQLite needs cgo.
RUN CGO_ENABLED=1 go build -trimpath -ldflags=-s -o /usr/local/bin/keymaker ./cmd/keymaker

FROM debian:bookworm-slim AS base
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin keymaker \
 && install -d -o keymaker -g keymaker -m 700 /var/lib/keymaker
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /usr/local/bin/keymaker /usr/local/bin/
WORKDIR /var/lib/keymaker

# The one-off step of docker-compose.yml. Synapse's new volume takes its owner from this image.
FROM base AS configure
RUN install -d -o keymaker -g keymaker -m 700 /var/lib/synapse
COPY deploy/configure /usr/local/bin/
USER 10001:10001
ENTRYPOINT ["sh", "/usr/local/bin/configure"]

FROM base AS keymaker
USER 10001:10001
VOLUME /var/lib/keymaker
EXPOSE 8080 8090
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["keymaker", "health", "--config", "/var/lib/keymaker/keymaker.toml"]
ENTRYPOINT ["keymaker"]
CMD ["serve", "--config", "/var/lib/keymaker/keymaker.toml"]
