name: Set up
description: Installs Node and the packages, builds, and restores what the tests downloaded or built in earlier runs.
inputs:
  node-version:
    description: The version of Node, whose own npm is used.
    default: '20'
  test-cache:
    description: A name for the job's copy of ~/.cache/rag-operator. Each suite fills that folder with different things.
    default: ''
runs:
  using: composite
  steps:
    - uses: actions/setup-node@v4
      with:
        node-version: ${{ inputs.node-version }}
        cache: npm
        cache-dependency-path: |
          package-lock.json
          vendor/package-lock.json
    - run: npm ci
      shell: bash
    # For PostgreSQL 18.
    - if: contains(inputs.test-cache, 'postgres') || inputs.test-cache == 'test:cluster'
      uses: mamba-org/setup-micromamba@v2
    # The cached Python environment links to the runner's own Python.
    - if: inputs.test-cache != ''
      id: python
      run: echo "version=$(python3 -c 'import platform; print(platform.python_version())')" >> "$GITHUB_OUTPUT"
      shell: bash
    - if: inputs.test-cache != ''
      uses: actions/cache@v4
      with:
        path: ~/.cache/rag-operator
        # The rig pins the servers and tools, pyproject.toml the Python packages, and default-model.ts the model.
        key: rig-${{ runner.os }}-${{ runner.arch }}-${{ steps.python.outputs.version }}-${{ inputs.test-cache }}-${{ hashFiles('test/rig/**', 'integrations/*/pyproject.toml', 'src/embedding/**/default-model.ts') }}
