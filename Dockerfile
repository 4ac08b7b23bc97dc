FROM rust:1-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
# The fonts let invoices show Arabic, Hebrew, Thai and CJK names.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates fonts-noto-core fonts-wqy-microhei \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --create-home holdfast \
    && install -d -o holdfast /var/lib/holdfast/storage
COPY --from=build /source/target/release/holdfast /usr/local/bin/
USER holdfast
WORKDIR /home/holdfast
ENV STORAGE_URL=file:///var/lib/holdfast/storage
EXPOSE 8080
ENTRYPOINT ["holdfast"]
CMD ["api"]
