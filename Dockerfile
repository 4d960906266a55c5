FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
# The system's roots, for TLS to PostgreSQL and for the client commands.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/target/release/iris /usr/local/bin/iris
USER 65532:65532
EXPOSE 7150/udp 7130/tcp
ENTRYPOINT ["iris"]
CMD ["serve", "--lwz", "0.0.0.0:7150", "--xpc", "0.0.0.0:7130"]
