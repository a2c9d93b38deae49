# The hooks use the project's own environment, so that they match `make lint`.
repos:
  - repo: local
    hooks:
      - { id: ruff-check, name: ruff check, entry: .venv/bin/ruff check --fix, language: system, types_or: [python, pyi, jupyter] }
      - { id: ruff-format, name: ruff format, entry: .venv/bin/ruff format, language: system, types_or: [python, pyi, jupyter] }
      - { id: mypy, name: mypy, entry: .venv/bin/mypy, language: system, files: ^bayes_srgm/, pass_filenames: false }
