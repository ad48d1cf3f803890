"""
Print our figures beside the published ones, on four papers' own markets.

    python -m scripts.replicate FOLDER [study ...]

docs/validation.md describes the files that FOLDER must hold, and discusses the results.
"""

import argparse
from pathlib import Path

from . import abanto_valle, bucci, qu_perron, shang_zheng
from .study import Study

STUDIES = {
    "midas_sp500": shang_zheng.sp500,
    "midas_shanghai": shang_zheng.shanghai,
    "in_mean": abanto_valle.run,
    "level_shifts": qu_perron.posteriors,
    "level_shift_race": qu_perron.races,
    "four_indices": bucci.run,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description="Our figures beside the published ones.")
    parser.add_argument("folder", type=Path, help="the folder of the data files")
    parser.add_argument("studies", nargs="*", help=f"some of {', '.join(STUDIES)}; by default all")
    parser.add_argument("--cache", type=Path, help="a folder from which the races can resume")
    parser.add_argument("--n-jobs", type=int, default=1, help="cores to use, or -1 for all")
    parser.add_argument("--quick", action="store_true", help="only test the code, on tiny designs")
    options = parser.parse_args(arguments)
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"There is no study {unknown.pop()}. Choose among {', '.join(STUDIES)}.")
    if not options.folder.is_dir():
        parser.error(f"There is no folder {options.folder}. docs/validation.md lists its files.")
    study = Study(options.folder, options.quick, options.cache, options.n_jobs)
    for name in options.studies or STUDIES:
        STUDIES[name](study)


if __name__ == "__main__":
    main()
