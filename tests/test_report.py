import base64
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxgrn
from jaxgrn.analysis import robustness
from jaxgrn.reporting.fragments import table

NAMES = ["<b>", '"><i>', "=1+1", "&amp;", "$x^$", "β", "</table><u>"]


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_the_report_is_self_contained_and_names_stay_text(vectors, command, tmp_path):
    network = vectors["a design for A30"]["network"].replace(names=NAMES, provenance={"<s>": "<script>"})
    jaxgrn.save(network, tmp_path / "a&lt;b.json")
    status, out, _ = command("report", tmp_path / "a&lt;b.json", "--out", tmp_path / "r.html", "--samples", 4)
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert status == 0 and out.startswith("PASSED")
    assert not page.tags & {"b", "i", "u", "s", "script", "link"}
    assert {*NAMES, "<script>", "a&lt;b.json", "PASSED"} <= set(page.texts)
    pictures = [base64.b64decode(source.removeprefix("data:image/png;base64,")) for source in page.sources]
    assert [picture[:4] for picture in pictures] == [b"\x89PNG"] * 3


def test_a_failed_network_gets_its_page_and_status_1(vectors, command, tmp_path, monkeypatch):
    monkeypatch.setattr(robustness, "_MOST_WORK", 1)  # too large for robustness, it still gets the rest
    network = vectors["a design for A30"]["network"]
    jaxgrn.save(network.replace(matrix=0 * network.matrix, names=NAMES), tmp_path / "flat.json")
    status, out, _ = command("report", tmp_path / "flat.json", "--out", tmp_path / "r.html")
    text = " ".join(Page((tmp_path / "r.html").read_text(encoding="utf-8")).texts)
    assert status == 1 and out.startswith("FAILED")
    assert "the response A30 of </table><u> to <b>" in text and "use fewer samples" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a.json", "--out", "a.json"], ".html"),
        (["a.json", "--samples", "0"], "samples"),
        (["a.json", "--perturbation", "heat=1"], "choose one of"),
        (["a.sif", "--inputs", "in1", "--outputs", "out1"], "--target"),
        (["missing.json"], "missing.json"),
    ],
)
def test_bad_input_gets_status_2_and_no_page(vectors, command, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    for name in ("a.json", "a.sif"):
        jaxgrn.save(vectors["a design for A30"]["network"], name)
    status, _, error = command("report", *arguments)
    assert status == 2 and cause in error and not list(tmp_path.glob("*.html"))


def test_a_notebook_shows_networks_and_certificates(vectors):
    network = vectors["a design for A30"]["network"]
    assert Page(network._repr_html_()).sources[0].startswith("data:image/png")
    flat = Page(jaxgrn.certify(network.replace(matrix=0 * network.matrix, names=NAMES))._repr_html_())
    assert "FAILED" in flat.texts and not flat.tags & {"b", "u"}


@given(st.text("<>&\"'/;#b !-", min_size=1))
def test_any_text_comes_back_from_a_table(text):
    page = Page(table([text], [[text, text]]))
    assert [one for one in page.texts if one != "\n"] == [text] * 3
