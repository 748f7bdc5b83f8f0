site_name: satsplit
site_description: Model counting (#SAT) and rare-event probabilities by multilevel splitting
# Git ignores build/.
site_dir: build/site
# Links name files, so that the built site can also be opened from disk.
use_directory_urls: false

nav:
  - Start here: index.md
  - Tutorials:
      - Count the models of a formula: tutorials/count.md
      - A weighted model: tutorials/weighted.md
      - Posteriors from pgmpy and ProbLog: tutorials/posteriors.md
      - Contingency tables: tutorials/tables.md
      - Walter's three estimators: tutorials/estimators.md
      - A rare event: tutorials/rare-event.md
  - Guides for counting:
      - counting.md
      - formulas.md
      - linear.md
      - graphical.md
      - marginals.md
      - audit.md
      - command.md
      - peers.md
  - Guides for rare events:
      - scores.md
      - importance.md
      - reliability.md
      - faults.md
      - paths.md
      - examples.md
  - Guides for every run:
      - choosing.md
      - progress.md
      - clusters.md
  - Reference:
      - Public names: reference/index.md
      - reference/counting.md
      - reference/scores.md
      - reference/inputs.md
      - reference/paths.md
      - reference/results.md
      - reference/errors.md
  - Benchmarks and papers:
      - benchmarks.md
      - papers.md
  - Internals:
      - internals/architecture.md
      - internals/planner.md
      - internals/adding-a-method.md
      - internals/methods.md
      - internals/elimination.md
      - internals/gibbs.md
      - internals/annealing.md
      - internals/linear.md
      - internals/simplification.md
      - internals/audit.md
      - internals/sampling.md
      - internals/importance.md
      - internals/discrete.md
      - internals/ensemble.md
      - internals/intervals.md
      - internals/checkpoints.md
      - internals/glossary.md

exclude_docs: |
  *.py
  __pycache__/

# Under `mkdocs build --strict`, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The system's fonts are used, so that reading the manual needs no network.
  font: false
  features:
    - content.code.copy
    - navigation.footer

extra_css:
  - reference/reference.css

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          # The docstrings are read from the source, so the compiled extensions need not be built.
          paths: [.]
          options:
            # Importing a compiled kernel for another instruction set could crash the build.
            allow_inspection: false
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/reference/types_as_written.py]
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            # A class shows only the methods that its page names. Its docstring lists its attributes.
            members: false

watch:
  - satsplit
