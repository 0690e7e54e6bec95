site_name: ReverseLog
site_description: A Gymnasium environment for closed-loop warranty logistics
docs_dir: out/pages  # a copy that `make docs` makes, so that links work as in the repository
site_dir: out/site
use_directory_urls: false
strict: true
exclude_docs: "__pycache__/"
hooks: [docs/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents]
          options:
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            extensions: [docs/docstrings.py]
            heading_level: 3
            preload_modules: [reverselog_env, reverselog_baselines, reverselog_agents]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true

nav:
  - Home: README.md
  - Guides:
      - docs/train.md
      - docs/compare.md
      - docs/experiment.md
      - docs/depot.md
  - The problem:
      - docs/model.md
      - docs/scenarios.md
      - docs/families.md
  - Environments:
      - docs/tasks.md
      - docs/environments.md
      - docs/observations.md
      - docs/planning.md
  - Policies:
      - docs/baselines.md
      - docs/opponents.md
      - docs/agents.md
      - docs/your-own-policy.md
      - docs/training.md
      - docs/offline-data.md
  - Scores:
      - docs/scoring.md
      - docs/suite.md
      - docs/bounds.md
  - Real data:
      - docs/your-own-data.md
      - docs/records.md
  - Results:
      - docs/leaderboard.md
      - docs/results/agents.md
      - docs/results/baselines.md
      - docs/results/forecasts.md
      - docs/results/depot.md
      - docs/results/thesis.md
      - docs/results/libraries.md
      - docs/performance.md
  - The project:
      - docs/api.md
      - docs/thesis.md
      - docs/compatibility.md
      - docs/architecture.md
      - CONTRIBUTING.md
