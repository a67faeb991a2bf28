# pip install -r docs/site/requirements.txt, and then `mkdocs serve`. The site needs no network.
site_name: sfe
site_description: A pipeline runner for stochastic Floquet engineering
site_dir: target/manual
use_directory_urls: false
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
exclude_docs: |
  *.py
  *.txt
  __pycache__/
not_in_nav: /pipelines/

nav:
  - Overview: index.md
  - Installing: install.md
  - Tutorials:
      - From a Hamiltonian to a figure: tutorial.md
      - In a notebook: notebook.md
      - Gallery: gallery.md
  - Tasks:
      - Choose a drive, draw data, fit: tasks.md
      - Design waveforms for your controls: design.md
      - Add losses, ramps and sequences: laboratory.md
      - Postselect by real measurements: checks.md
      - Simulate large systems: large.md
      - Work from Python: python.md
      - Read the results: results.md
      - Draw figures: figures.md
      - Reuse and share results: cache.md
      - Run on a cluster: cluster.md
  - Reference:
      - Pipelines: pipelines.md
      - Stages: stages.md
      - Commands: commands.md
      - Python API: api.md
      - File formats: loading.md
      - Warnings: warnings.md
      - Changelog: CHANGELOG.md
  - Background:
      - Physics: physics.md
      - Solvers: solvers.md
      - Optimal cavity drives: optimal.md
      - The paper's claims: paper.md
      - Performance: performance.md
      - Architecture: architecture.md
      - References: references.md

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
extra_css: [site/style.css]
hooks: [docs/site/pages.py, docs/site/typesetting.py]
markdown_extensions: [pymdownx.superfences, {pymdownx.highlight: {}}, {toc: {permalink: true, toc_depth: 3}}]

plugins:
  - search:
      separator: '[\s\-,:;=/.`"()\[\]{}]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_bases: false
            show_attribute_values: false
            docstring_section_style: list
