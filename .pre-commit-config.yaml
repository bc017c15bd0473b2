# CI's linters, taken from the active environment so that their versions are the `lint` extra's.
# Set up with: pip install -e '.[lint]' && pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi, markdown]
      - id: cython-lint
        name: cython-lint
        entry: cython-lint
        language: system
        files: \.(pyx|pxd)$
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^sklearn_qccm/.*\.pyi?$
        pass_filenames: false
