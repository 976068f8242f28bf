# Build it from the repository's root:
#
#   docker build --file deploy/Dockerfile --tag otel-audit .
#
# With --build-arg OMIT=optional the image has no embedded ClickHouse, and needs a server.
FROM node:24-bookworm-slim AS build
ARG OMIT=dev
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts scripts
COPY sdk sdk
COPY collector collector
RUN node scripts/build.js && npm prune --ignore-scripts --omit=dev --omit="$OMIT"

FROM node:24-bookworm-slim
WORKDIR /app
COPY package.json otel-config.yaml LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/collector/cli/bin.cjs /usr/local/bin/otel-audit \
    && install --directory --owner=1000 --group=1000 --mode=0700 /var/lib/otel-audit

# The data directory is a folder inside the volume, whose own mode and owner may not be the collector's to set.
ENV NODE_ENV=production AUDIT_HOST=0.0.0.0 AUDIT_DATA_DIR=/var/lib/otel-audit/data
USER 1000:1000
VOLUME /var/lib/otel-audit
EXPOSE 4317 4318
HEALTHCHECK --start-period=60s --timeout=10s \
    CMD ["node", "--eval", "fetch('http://127.0.0.1:4318/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["otel-audit"]
CMD ["start"]
