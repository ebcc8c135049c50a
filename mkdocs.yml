site_name: fairfield
site_description: Plans and analyses for field trials, soil surveys and quadrat studies
strict: true
use_directory_urls: false  # so that the site opens from a folder
theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [manual.css]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [manual/docstrings.py]
            # What the library uses of its own classes is no part of the interface.
            filters: ["!^(_.*|bare|of|scaled|reduced|distance|room|holds|count_of|nugget_share)$"]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_signature_annotations: true
            separate_signature: true
            docstring_section_style: list
nav:
  - Start:
      - Find your case: index.md
      - install.md
      - concepts.md
  - How to:
      - A variogram and its support: how-to/variogram.md
      - No data yet: how-to/from-nothing.md
      - A soil survey: how-to/soil-survey.md
      - Maps from covariates and polygons: how-to/maps.md
      - Quadrats: how-to/quadrats.md
      - A uniformity trial: how-to/uniformity-trial.md
      - An old variety trial: how-to/variety-trial.md
      - Several old trials: how-to/old-trials.md
      - Yield maps: how-to/yield-map.md
      - A harvested trial: how-to/harvest.md
      - Several sites and years: how-to/several-sites.md
      - A paper: how-to/paper.md
      - Costs and caveats: how-to/costs-and-caveats.md
  - Reference:
      - config.md
      - data.md
      - Commands and results: results.md
      - Slurm and Snakemake: cluster.md
      - python.md
      - api.md
  - Methods:
      - Overview: methods.md
      - Preparing the values: methods/values.md
      - Variograms: methods/variogram.md
      - Trial plans: methods/trial-plans.md
      - Harvested trials: methods/harvests.md
      - Surveys and maps: methods/surveys.md
      - Maps: methods/maps.md
      - Decisions from a map: methods/decisions.md
  - Evidence:
      - validation.md
      - performance.md
      - architecture.md
