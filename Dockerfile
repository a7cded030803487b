# The files are built on the builder's own platform for either architecture, so nothing is emulated.
FROM --platform=$BUILDPLATFORM node:22-slim AS build
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json LICENSE ./
COPY scripts scripts
COPY vendor vendor
COPY src src
ARG TARGETARCH
RUN npm run build && node scripts/image-files.js /app $TARGETARCH

FROM node:22-slim AS node

FROM debian:stable-slim
COPY --from=node /usr/local/bin/node /usr/local/bin/node
COPY --from=build /app /app
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/node", "/app/dist/cli/main.js"]
