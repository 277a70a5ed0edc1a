site_name: mcsim
site_dir: build/manual
strict: true
use_directory_urls: false # So that the site also works from the disk.
hooks: [scripts/manual/hooks.py]
validation:
  anchors: warn
  nav:
    omitted_files: warn
not_in_nav: /repository/
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from the web; Pygments does the work.
  navigation_depth: 2
extra_css: [manual.css]
markdown_extensions:
  - tables
  - md_in_html
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight:
      noclasses: true
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: false
            separate_signature: true
            merge_init_into_class: true
            heading_level: 2
            filters: ["!^_"]
nav:
  - Home: index.md
  - Reproduce a paper:
      - papers.md
      - Reproduction report: repository/results/README.md
  - Write a study:
      - tutorial.md
      - dgps.md
      - dgp-gallery.md
      - new-tests.md
      - which-test.md
      - tables-and-plots.md
      - long-runs.md
      - gallery.md
  - Judge your forecasts:
      - judge.md
      - worked-examples.md
      - evaluate.md
      - compare.md
      - backtest.md
      - larger-tables.md
      - scores.md
  - Methods:
      - questions.md
      - methods/forecasts.md
      - methods/systems.md
      - methods/tests.md
      - methods/robust.md
      - methods/sizes.md
      - methods/many-models.md
      - methods/several-steps.md
      - methods/persistent-predictors.md
      - methods/sequential.md
      - methods/shrinkage.md
      - methods/regression.md
      - methods/many-predictors.md
      - methods/model-averaging.md
      - methods/equal-accuracy.md
      - methods/time-varying.md
      - methods/volatility.md
      - methods/risk-and-densities.md
  - Reference:
      - reference/mcsim.md
      - reference/dgp.md
      - reference/forecast.md
      - reference/stats.md
      - reference/studies.md
      - reference/report.md
      - reference/data.md
      - reference/papers.md
      - reference/extend.md
      - commands.md
      - files.md
      - dgp-details.md
      - results.md
      - limits.md
      - sources.md
  - The project:
      - performance.md
      - architecture.md
      - contributing.md
