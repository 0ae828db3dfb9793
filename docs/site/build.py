"""Build the manual as a static site in build/site. `make docs` runs this.

The pages are copied to build/site-source in the repository's own layout, so that their relative
links hold in both places. Any warning from Sphinx, and any broken link, fails the build.
"""

import shutil
import sys
from pathlib import Path

from links import faults
from pages import write_pages
from reference import write_reference
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"


def main() -> int:
    # Sphinx warns only of the pages that it reads anew, so nothing is kept from the last build.
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    write_pages(ROOT, SOURCE)
    write_reference(SOURCE / "reference")
    options = ["--quiet", "--fail-on-warning", "--conf-dir", HERE, "--doctree-dir", SOURCE / ".env"]
    if status := build_main([str(word) for word in (*options, SOURCE, SITE)]):
        return status
    if found := list(faults(SITE)):
        print(*found, sep="\n", file=sys.stderr)
        return 1
    print(f"Open {SITE.relative_to(ROOT)}/index.html")
    return 0


if __name__ == "__main__":
    sys.exit(main())
