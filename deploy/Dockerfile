# Build from the repository's root: docker build -f deploy/Dockerfile -t reckon:0.1.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --bin coordinator --bin shard-node

FROM debian:bookworm-slim
# A new volume gets the owner of its mount point, so the user reckon must own these directories.
RUN useradd --uid 10001 --user-group --no-log-init reckon \
    && install -d -o reckon -g reckon /data /backups /etc/reckon
COPY --from=build /src/target/release/coordinator /src/target/release/shard-node /usr/local/bin/
USER 10001:10001
EXPOSE 9200 9301
CMD ["coordinator", "--help"]
