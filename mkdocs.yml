site_name: zakfast
site_description: A fast solver for the Zakharov system on periodic boxes
site_dir: build/site
use_directory_urls: false
exclude_docs: "*.py\n__pycache__/"
hooks: [docs/site/hooks.py]
extra_css: [site/style.css]

theme:
  name: material
  font: false
  icon: {logo: material/sine-wave}
  features: [navigation.tabs, navigation.sections, navigation.footer, toc.integrate, content.code.copy, search.highlight]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences

plugins:
  - search:
      separator: '[\s\-,:=()\[\]"`/]+|\.(?!\d)'  # so that names in code are found
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/site/docstrings.py]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home:
      - index.md
      - how-to/install.md
      - questions.md
  - Tutorial:
      - tutorial/first-run.md
      - tutorial/python.md
      - tutorial/convergence.md
  - How-to guides:
      - Running:
          - how-to/run-a-case.md
          - how-to/own-data.md
          - how-to/records.md
          - how-to/read-results.md
          - how-to/figures.md
          - how-to/hpc.md
      - Numerics:
          - how-to/choosing-a-scheme.md
          - how-to/time-steps.md
          - how-to/save-memory.md
          - how-to/collapse.md
          - how-to/compare-a-scheme.md
          - how-to/tables.md
      - Equations:
          - how-to/equations.md
          - how-to/forcings.md
          - how-to/drive-and-damp.md
          - how-to/pulses.md
          - how-to/change-a-simulation.md
          - how-to/vector-fields.md
      - Plasmas:
          - how-to/plasma.md
          - how-to/magnetic-field.md
          - how-to/beams.md
          - how-to/random-starts.md
          - how-to/radar.md
      - Extending zakfast:
          - how-to/add-a-term.md
          - how-to/add-a-scheme.md
  - Troubleshooting: troubleshooting.md
  - Gallery: gallery.md
  - Reference:
      - reference/runs.md
      - reference/diagnostics.md
      - reference/pictures.md
      - reference/case-file.md
      - reference/model.md
      - reference/forcings.md
      - reference/plasma.md
      - reference/records.md
      - reference/data-files.md
      - reference/sweeps.md
      - reference/reference-solutions.md
      - reference/tables.md
      - reference/formats.md
      - reference/kernels.md
      - Python API:
          - Overview: reference/api.md
          - reference/api/states.md
          - reference/api/solving.md
          - reference/api/behaviour.md
          - reference/api/model.md
          - reference/api/initial.md
          - reference/api/runs.md
  - Background:
      - background/physics.md
      - background/plasma.md
      - background/schemes.md
      - background/paper.md
      - background/accuracy.md
      - background/performance.md
      - background/memory.md
      - background/scaling.md
      - background/internals.md
      - background/engine.md
      - background/testing.md
      - background/references.md
