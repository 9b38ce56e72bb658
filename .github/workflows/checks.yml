name: checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      image: python:3.11-bookworm
      options: --privileged # the test's Slurm cluster lives in namespaces of its own
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # a test installs the package from this repository
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
