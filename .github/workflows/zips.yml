# Builds each zip on its own system, with its kernels, installs it into a clean Blender, and
# unwraps and deforms. The zips for macOS get their kernels only here, or on another Mac.
name: Zips

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  install:
    name: ${{ matrix.platform }}, Blender ${{ matrix.blender }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, platform: linux-x64, blender: "4.5", python: "3.11" }
          - { os: ubuntu-latest, platform: linux-x64, blender: "5.2", python: "3.13" }
          - { os: windows-latest, platform: windows-x64, blender: "4.5", python: "3.11" }
          - { os: windows-latest, platform: windows-x64, blender: "5.2", python: "3.13" }
          - { os: macos-15, platform: macos-arm64, blender: "4.5", python: "3.11" }
          - { os: macos-15, platform: macos-arm64, blender: "5.2", python: "3.13" }
          - { os: macos-15-intel, platform: macos-x64, blender: "4.5", python: "3.11" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Build
        run: >-
          python tools/dev.py --python ${{ matrix.python }}
          build --platform ${{ matrix.platform }} --blender ${{ matrix.blender }}
      - name: Install and test
        shell: bash
        run: >-
          FLIPFREE_ZIP=$(echo dist/*.zip)
          python tools/dev.py --python ${{ matrix.python }} test tests/tools/test_install.py
      - uses: actions/upload-artifact@v4
        with:
          name: flipfree-${{ matrix.platform }}-py${{ matrix.python }}
          path: dist/*.zip
