"""Draw the pictures of the manual. Each is what the first snippet of its page leaves behind.

Run it from the top of the repository.
"""

import re
from pathlib import Path

from matplotlib import pyplot

if __name__ == "__main__":
    for page in [Path("README.md"), *sorted(Path("docs").glob("*.md"))]:
        text, picture = page.read_text(), f"pictures/{page.stem}.png"
        if picture in text:
            exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0], {})
            pyplot.savefig(Path("docs", picture), dpi=100, bbox_inches="tight")
            pyplot.close("all")
