"""The package works when it is installed, away from its checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.helpers import ROOT


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs(tmp_path, origin):
    source, environment = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(ROOT / "tlcompare", source / "tlcompare", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if origin == "git":
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "all"],
        ):
            run("git", *words, cwd=source)
    pip = [sys.executable, "-m", "pip"]
    run(
        *pip,
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        f"git+{source.as_uri()}" if origin == "git" else source,
        cwd=tmp_path,
    )
    shutil.rmtree(source)
    venv.create(environment, symlinks=True)
    python = environment / "bin/python"
    run(*pip, "--python", python, "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl"), cwd=tmp_path)
    # The dependencies are borrowed from this environment, which saves downloading them again.
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    assert run(python, "-c", "import tlcompare; print(tlcompare.__file__)", cwd=tmp_path).startswith(str(environment))
    assert "9 passed" in run(environment / "bin/tlcompare", "run", "--case", "ac_reactive", cwd=tmp_path)
    assert "Plotly" in (tmp_path / "reports/index.html").read_text()
