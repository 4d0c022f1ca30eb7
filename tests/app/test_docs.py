"""Run every command and snippet of the README and the manual, page by page, and the examples and benchmarks."""

import re
import runpy
import shlex
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

from browser import serving
from support import ROOT, needs_ngspice

pytestmark = needs_ngspice

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_and_snippets_run(page, cli, here):
    names = {}
    for file, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            (here / file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        else:
            assert language == "sh"
            for line in text.splitlines():
                program, *words = shlex.split(line, comments=True)
                if program == "make":  # these would start the tests again; CI runs them for real
                    subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True, capture_output=True)
                elif program == "python":
                    done = subprocess.run(
                        [sys.executable, ROOT / words[0], "--quick"], check=True, capture_output=True, text=True
                    )
                    assert "|---|" in done.stdout
                elif words == ["serve"]:  # it runs until it is stopped
                    with serving() as address:
                        assert address.startswith("http://127.0.0.1:")
                else:
                    done = cli(shlex.join(words))
                    assert (program, done.code) == ("ladderkit", 0), line + done.err
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https)([^)#]+)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()
        assert (
            not anchor
            or f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text(encoding="utf-8").lower()
        )


def test_the_readmes_figures_are_what_its_design_gives(cli):
    text = PAGES[0].read_text(encoding="utf-8")
    document = cli(re.search(r"ladderkit (design .*) --out", text)[1] + " --json").json
    widest = cli(re.search(r"ladderkit (design .*) --min-yield", text)[1] + " --json").json
    assert sum(part["kind"] == "L" for part in document["parts"]) == 2
    assert f"meets the mask by {document['mask']['margin_db']:.2f} dB, and {100 * document['yield']:.1f} %" in text
    assert len(widest["parts"]) == len(document["parts"])
    assert f"would pass on {100 * widest['yield']:.0f} %" in text


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("paper_figures", "six figures"),
        ("transmitter_lowpass", r"(9[89]|100)\.\d% of boards pass"),
        ("two_toroids", r"Toroids +2 +3\n(.*\n)*Loss at 14 MHz +[5-9]\d dB +3[67] dB"),
        ("receiver_bandpass", r"(99|100)\.\d% of boards pass after trimming"),
        ("audio_notch", r"is (3[5-9]|[4-9]\d)\.\d dB deep"),
        ("diplexer", r"SWR 1\.[01]\d(.*\n)*Meets the mask: True"),
        ("by_hand", r"notch is at 1061\.0 Hz"),
    ],
)
def test_an_example_runs(name, printed, here, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert re.search(printed, capsys.readouterr().out)
