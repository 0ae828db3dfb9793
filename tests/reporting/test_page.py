import base64
import pickle
import subprocess
import sys
from html.parser import HTMLParser

import pytest

import bayeshawkes as bh
from bayeshawkes.reporting.reproduction import reproduction


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_and_nothing_is_fetched(awkward, tmp_path):
    fit, source = awkward
    page = Page(bh.report(fit, tmp_path / "fit.html"))
    assert source.name in page.text and "<b>size" in page.text and r"$\nope$<u>" in page.text
    assert not {"i", "u", "script", "link"} & {tag for tag, _ in page.tags}
    images = {attrs["alt"]: attrs["src"] for tag, attrs in page.tags if tag == "img"}
    assert "The background" in images and "The ranking" not in images
    assert all(uri.startswith("data:") for uri in images.values())
    assert page.text.rstrip().endswith(reproduction(fit)[1])


def test_a_troubled_search_needs_no_sampler_and_no_window(stuck, tmp_path):
    (tmp_path / "result").write_bytes(pickle.dumps(stuck))
    code = (
        "import pickle, sys, bayeshawkes as bh\n"
        "bh.report(pickle.load(open(sys.argv[1], 'rb')), sys.argv[2])\n"
        "import matplotlib.pyplot as plt\n"
        "assert 'pymc' not in sys.modules and not plt.get_fignums()"
    )
    subprocess.run(
        [sys.executable, "-c", code, tmp_path / "result", tmp_path / "x.html"], check=True
    )
    page = Page(tmp_path / "x.html")
    assert "failed: <no> luck" in page.text and "The fit did not converge" in page.text
    assert {"The ranking", "The search tree"} < {attrs.get("alt") for _, attrs in page.tags}


def test_a_search_s_forecast_mixes_its_candidates(summed):
    stacked = bh.forecast(summed, 1, seed=1, weights="stacking").to_dict()["kernels"]
    for name, weight in summed.table.weight.items():
        assert stacked.get(name, 0) == pytest.approx(weight, abs=0.002)


def test_a_bad_path_is_refused(summed, tmp_path):
    with pytest.raises(bh.InputError, match="folder does not exist"):
        bh.report(summed, tmp_path / "missing" / "page.html")


def test_a_network_s_page_keeps_names_as_text_and_shows_its_troubles(shaky, tmp_path):
    page = Page(bh.report(shaky, tmp_path / "network.html", horizon=1))
    assert not {"i", "script", "link"} & {tag for tag, _ in page.tags}
    images = {attrs["alt"]: attrs["src"] for tag, attrs in page.tags if tag == "img"}
    assert {*images} == {"The network", "The branching ratios", "The kernels", "The forecast"}
    # Matplotlib's font lacks these, so they must reach the browser as text.
    assert "東京</text>" in base64.b64decode(images["The network"].split(",")[1]).decode()
    for words in (r"$\nope$ → <i>mid", "too few events", "not all converged", "1,000 simulated"):
        assert words in page.text
    assert "What else could explain it" not in page.text
    assert page.text.rstrip().endswith(
        r"bh.search_network(events, auto=False, forbid=[('東京', '$\\nope$')], "
        "link_probability=0.05, candidates=['EXP', 'SQR'], seed=1)"
    )


def test_a_page_without_links(unlinked, tmp_path):
    page = Page(bh.report(unlinked, tmp_path / "network.html", horizon=1))
    assert "The kernels" not in page.text and "failed: no luck" in page.text
    with pytest.raises(bh.InputError, match="one type of event"):
        bh.report(unlinked, tmp_path / "network.html", aftershocks=True)
