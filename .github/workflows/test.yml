name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: |
            constraints.txt
            pyproject.toml
      - name: Lint, type-check and run the quick tests
        run: scripts/test
      - name: Run the tutorial
        run: scripts/test -m slow tests/test_docs.py

  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Test the reader and the forecaster on the lowest versions
        run: scripts/test-lowest
        env:
          PIP_NO_CACHE_DIR: "1"
