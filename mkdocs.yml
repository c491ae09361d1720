site_name: krigeflow
site_description: Automatic kriging for scheduled regional mapping
site_dir: build/manual
strict: true
use_directory_urls: false  # so that the pages also open from a disk
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from the internet
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true, pygments_style: friendly}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/docstring_examples.py]
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 100
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - getting-started.md
      - Monitor a region: tutorial.md
      - A plume: plume-tutorial.md
      - Rain from gauges and radar: rain-tutorial.md
      - python.md
      - gallery.md
  - Guides:
      - laboratory-tables.md
      - covariates.md
      - counts.md
      - time.md
      - seasons.md
      - depth.md
      - secondary.md
      - compliance.md
      - plumes.md
      - plume-history.md
      - advice.md
      - regions.md
      - ledger.md
      - alerts.md
      - operations.md
      - containers.md
  - Reference:
      - inputs.md
      - codes.md
      - outputs.md
      - reports.md
      - settings.md
      - api.md
      - compatibility.md
      - changelog.md
      - sample-data.md
  - Explanation:
      - auto.md
      - methods.md
      - accuracy.md
      - speed.md
      - papers.md
      - architecture.md
