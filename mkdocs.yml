# The manual. Zensical builds it, from a file of this name.
site_name: jaxmurphy
site_description: Is forecast B really better than A? Tests under every consistent loss at once.
site_dir: build/site
use_directory_urls: false  # so that the pages also open from disk
extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Tutorials:
      - Demand: tutorials/demand.md
      - Epidemics: tutorials/epidemics.md
      - Value at risk: tutorials/value-at-risk.md
  - Get a verdict:
      - Evaluate a table: evaluate.md
      - Columns and files: files.md
      - File formats: formats.md
  - Read it:
      - The verdict: reading.md
      - The report: report.md
      - How much better: gains.md
      - The model confidence set: confidence-set.md
      - Decide, and keep deciding: decisions.md
      - Why and when: why.md
      - The tests and their errors: statistics.md
  - Your kind of forecast:
      - Many series: series.md
      - Hubs and quantile sets: hubs.md
      - Categories: categories.md
      - Ensembles: ensembles.md
      - Value at risk and shortfall: risk.md
  - The paper's test:
      - On the command line: compare.md
      - In Python: python.md
      - Reproducing the paper: reproduction.md
  - Monte Carlo and JAX:
      - Monte Carlo studies: simulation.md
      - Inside JAX: jax.md
  - Reference:
      - Commands: commands.md
      - Notes and warnings as data: diagnostics.md
      - Python:
          - api/verdicts.md
          - api/tests.md
          - api/curves.md
          - api/functionals.md
          - api/losses.md
          - api/forecasters.md
          - api/core.md
      - Upgrading: upgrading.md
      - Performance: performance.md
      - Architecture: architecture.md

theme:
  font: false  # nothing is fetched
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [".ci/docstrings.py:Docstrings"]
            inherited_members: true
            filters: ["!.*"]  # no members, but for the public ones that a page lists
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false  # tests/test_docstrings.py checks them
            docstring_section_style: list
            separate_signature: true
            line_length: 80
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: false
            show_source: false
