site_name: ReverseLog
site_description: A Gymnasium environment for closed-loop warranty logistics
site_dir: out/site
use_directory_urls: false
strict: true
exclude_docs: "*.py*"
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
  - Home: index.md
  - Guides:
      - train.md
      - compare.md
      - experiment.md
      - depot.md
  - The problem:
      - model.md
      - scenarios.md
      - families.md
  - Environments:
      - tasks.md
      - environments.md
      - observations.md
      - planning.md
  - Policies:
      - baselines.md
      - opponents.md
      - agents.md
      - your-own-policy.md
      - training.md
      - offline-data.md
  - Scores:
      - scoring.md
      - suite.md
      - bounds.md
  - Real data:
      - your-own-data.md
      - records.md
  - Results:
      - leaderboard.md
      - results/agents.md
      - results/baselines.md
      - results/forecasts.md
      - results/depot.md
      - results/thesis.md
      - results/libraries.md
      - performance.md
  - The project:
      - api.md
      - thesis.md
      - compatibility.md
      - architecture.md
      - contributing.md
