import pytest

import jaxgrn


def test_anneal_leaves_its_best_and_repeats_itself(command, tmp_path):
    arguments = "anneal", "--preset", "small", "--chains", 256, "--iterations", 1500, "--out", tmp_path
    status, out, err = command(*arguments)
    certificate = jaxgrn.certify(jaxgrn.load(tmp_path / "best.json"))
    assert status == 0 and certificate.error < 0.03
    assert str(certificate) in out and "best error" in err
    assert {"responses.png", "wiring.png", "history.png"} <= {path.name for path in tmp_path.iterdir()}
    assert command(*arguments)[:2] == (0, out)


def test_a_failed_certificate_is_status_1(command):
    status, out, _ = command("anneal", "a_0", "--middle", 3, "--chains", 256, "--iterations", 0)
    assert status == 1 and "FAILED" in out


def test_a_foreign_result_is_not_overwritten(command, tmp_path):
    (tmp_path / "best.json").write_text("mine")
    status, _, err = command("design", "A0", "--out", tmp_path)
    assert status == 2 and "another --out" in err
    assert (tmp_path / "best.json").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("anneal", "No target was given"),
        ("anneal A0 --preset small", "give one of them"),
        ("anneal X0", "Unknown symbol 'X0'"),
        ("anneal A0 --middle 3 --links 99", "15 slots"),
        ("anneal A0 --middle 0", "allows no link"),
        ("anneal A0 --sigma -1", "sigma is -1"),
        ("anneal A0 --chains many", "--chains"),
        ("anneal A0 --kinetics steep=3", "choose one of beta"),
        ("anneal A0 --kinetics beta", "no number for beta"),
        ("design A0 --goal nan", "goal is nan"),
        ("design A0 --seconds 0", "seconds is 0"),
        ("design A0 --strategy luck", "auto, modules"),
        ("design A0,A30 --middle 5 --strategy modules", "3 middle nodes each"),
        ("certify missing.json", "missing.json"),
        ("gallery huge", "choose one of example"),
    ],
)
def test_bad_input_is_status_2_with_a_message(command, arguments, message):
    status, out, err = command(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err and "Traceback" not in err
