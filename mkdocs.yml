# The manual: python docs/make_site.py
site_name: vppsim
use_directory_urls: false # so that site/index.html opens from disk

theme:
  font: false # fetch nothing
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.sections]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/api]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_signature_annotations: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as on GitHub
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - index.md
  - Tutorials:
      - tutorials/first-backtest.md
      - Value a battery: tutorials/battery.md
      - Size a battery for a solar farm: tutorials/solar-battery.md
      - tutorials/own-strategy.md
  - Guides:
      - guides/fetch.md
      - guides/data.md
      - guides/python.md
      - guides/environment.md
      - guides/plant.md
      - guides/studies.md
      - guides/replay.md
      - guides/uncertainty.md
      - guides/investment.md
      - guides/resume.md
      - guides/audit.md
      - guides/block-orders.md
      - guides/reserve-backing.md
      - guides/price-maker.md
      - guides/stacking.md
      - guides/extending.md
  - Reference:
      - reference/scenario.md
      - reference/data.md
      - reference/results.md
      - reference/files.md
      - reference/markets.md
      - reference/strategies.md
      - reference/adaptive.md
      - reference/strategy-interface.md
      - reference/forecasts.md
      - reference/models.md
      - reference/synthetic-data.md
      - reference/limits.md
      - reference/architecture.md
      - reference/api.md
      - reference/glossary.md
  - Validation:
      - validation/index.md
      - validation/intraday.md
      - validation/block-orders.md
      - validation/grm.md
      - validation/price-maker.md
      - validation/guaranteed-reserve.md
      - validation/service-stacking.md
      - validation/heftcom.md
      - performance.md
      - validation/forecasts.md
      - validation/synthetic-data.md
      - validation/readers.md
      - validation/data.md
