site_name: esc-harness
site_description: Test harness for extremum-seeking flight controllers on PX4 and Gazebo
use_directory_urls: false # so that the pages also open straight from disk

theme:
  name: material
  font: false # the site fetches nothing from the network
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra:
  generator: false
extra_css: [assets/tables.css]
extra_javascript: [assets/tables.js]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [harness]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_attribute_values: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            members_order: source
            filters: ["!^_", "^__call__$"]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false # one entry may describe several arguments

nav:
  - Getting started:
      - Overview: index.md
      - tutorial.md
      - glossary.md
  - How-to guides:
      - own-vehicle.md
      - own-controller.md
      - own-program.md
      - ros2.md
      - routes.md
      - tune.md
      - explore.md
      - preflight.md
      - baselines.md
      - field-day.md
      - flight-logs.md
      - pytest.md
      - sweeps.md
      - survey.md
      - backends.md
      - extensions.md
      - python.md
  - Reference:
      - reference/commands.md
      - reference/keys.md
      - reference/metrics.md
      - reference/api.md
      - scenarios.md
      - metrics.md
      - sensors.md
      - results.md
      - report.md
  - Explanation:
      - verdicts.md
      - seeking-in-wind.md
      - model.md
      - embedded.md
      - architecture.md
      - limits.md
      - out-of-scope.md
  - Validation:
      - results-against-the-paper.md
      - detection.md
      - performance.md
