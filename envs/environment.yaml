# conda env create --file envs/environment.yaml && conda activate epiphase
# pip install --no-deps --no-build-isolation .
# Conda provides Python, and the lock provides every package, so both ways give the same versions.
name: epiphase
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
