"""fairfield examples: copy out the data files that the manual starts from."""

import shutil
from argparse import Namespace
from pathlib import Path

from fairfield.running.bundle import workflow_root


def execute(options: Namespace) -> int:
    folder: Path = options.folder
    folder.mkdir(parents=True, exist_ok=True)
    for file in sorted((workflow_root() / "resources").iterdir()):
        if (folder / file.name).exists():
            print(f"{folder / file.name} exists, and is left as it is.")
        else:
            shutil.copyfile(file, folder / file.name)
    print(f"The example files are in {folder}.")
    return 0
