# fairfield's dependencies, with the extras geo and slurm. The steps are in docs/install.md.
# No rule names this file: the whole workflow runs in the environment where fairfield is installed.
name: fairfield
channels: [conda-forge, nodefaults]
dependencies:
  - python >=3.11
  - pip
  - charset-normalizer >=3.3
  - filelock >=3.25
  - jinja2 >=3.1
  - lazy-loader >=0.4
  - markupsafe >=2.1
  - matplotlib-base >=3.9
  - numba >=0.61
  - numpy >=2.0
  - packaging >=24
  - pandas >=2.3.3
  - platformdirs >=4
  - pooch >=1.8
  - psutil >=5.9
  - pyarrow >=17
  - pydantic >=2.11
  - pyogrio >=0.12
  - pyproj >=3.6
  - pyshp >=2.3.1
  - python-calamine >=0.3
  - pyyaml >=6
  - rasterio >=1.4
  - rdata >=1.0
  - requests >=2.31
  - scipy >=1.13
  - shapely >=2.1
  - threadpoolctl >=3.5
  - xlrd >=2.0.1
  - xlsxwriter >=3.2
  # conda-forge does not have these.
  - pip:
      - snakemake[reports]>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
