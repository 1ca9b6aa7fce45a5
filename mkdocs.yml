# `mkdocs serve` shows the manual. It needs the extra `docs`.
site_name: bineq
site_description: Electricity markets with on/off plants, in which generators may ignore the schedule
site_dir: build/manual
use_directory_urls: false # so that the pages also open from a folder
exclude_docs: /hooks/
hooks:
  - docs/hooks/examples.py
  - docs/hooks/reference.py

theme:
  name: material
  font: false # the site asks no other host for anything
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            extensions: [docs/hooks/fields.py]
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Start: index.md
  - Guides:
      - The problem in two plants: tutorial.md
      - Compare rules on your market: analyst.md
      - Design and test a rule: designer.md
      - Train a bidding policy: learning.md
      - Choose assumptions: assumptions.md
  - Look up:
      - Glossary: glossary.md
      - Limits: limits.md
      - Command line: command-line.md
  - Markets:
      - Spreadsheets: spreadsheets.md
      - Scenarios and fields: formats.md
      - Other tools' files: readers.md
      - PyPSA networks: pypsa.md
  - A market day:
      - Offers: offers.md
      - Rules and outcomes: rules.md
      - Real time and settlement: settlement.md
      - Environments: environments.md
      - Agents: agents.md
  - Analyses:
      - Studies and reports: studies.md
      - One strategic player: exploit.md
      - Everybody strategic: equilibrium.md
      - Your own binary game: games.md
  - Evidence:
      - Rules under strategic play: gaming.md
      - Benchmarks: benchmarks.md
      - Mathematics: mathematics.md
      - The paper: paper.md
      - Architecture: architecture.md
  - Python reference:
      - All names: reference.md
      - Markets: reference/markets.md
      - Clearing: reference/clearing.md
      - Playing days: reference/playing.md
      - Strategic play and learning: reference/strategic.md
      - Studies and results: reference/studies.md
      - Errors: reference/errors.md
      - Games: reference/games.md
      - Plots: reference/plots.md
      - Agents: reference/agents.md
