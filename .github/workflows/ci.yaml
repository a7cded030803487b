# The checks of .ci/run, as parallel jobs. Docker answers here, so the cluster is kind, and RabbitMQ and SurrealDB are
# containers. This workflow has not been run on GitHub.
name: CI
on:
  push:
    branches: [main]
  pull_request:
  workflow_call:
permissions:
  contents: read
concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}
jobs:
  check:
    name: ${{ matrix.script }}
    runs-on: ubuntu-latest
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        script: [lint, typecheck, generate -- --check]
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: ./.github/actions/setup
      - run: npm run ${{ matrix.script }}

  test:
    name: ${{ matrix.script }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        script:
          - test
          - test:slow
          - test:store-server
          - test:integrations
          - test:postgres
          - test:postgres-18
          - test:chaos
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: ./.github/actions/setup
        with:
          test-cache: ${{ matrix.script }}
      - run: npm run ${{ matrix.script }}

  package:
    name: test:package on Node ${{ matrix.node }}
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        # Node 20 comes with npm 10, and Node 24 with npm 11.
        node: ['20', '24']
    steps:
      - uses: actions/checkout@v4
        # The test installs from a clone of this one.
        with: { persist-credentials: false, fetch-depth: 0 }
      - uses: ./.github/actions/setup
        with:
          node-version: ${{ matrix.node }}
          test-cache: test:package
      - run: npm run test:package

  cluster:
    name: test:cluster
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: ./.github/actions/setup
        with:
          test-cache: test:cluster
      - uses: azure/setup-helm@v4
      - uses: helm/kind-action@v1
        with: { install_only: true }
      - run: npm run test:cluster
