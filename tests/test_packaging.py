"""What users install is whole, runs outside the checkout, and assumes no particular system."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import vppsim

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("agents", "data", "markets", "models", "simulator")
LITTER = ("__pycache__", ".*")
UNIX_ONLY = {
    *("fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tty"),
    *(f"os.{name}" for name in ("fork", "getuid", "killpg", "nice", "sched_getaffinity", "sysconf", "uname")),
    *(f"signal.{name}" for name in ("SIGALRM", "SIGHUP", "SIGKILL", "SIGPIPE", "alarm", "setitimer")),
}

# Runs the installed command as its launcher would, and then makes sure that no part came from the checkout.
LAUNCHER = """
import sys, warnings
from importlib.metadata import distributions
from pathlib import Path

site = sys.argv.pop(1)
sys.path.insert(0, site)
warnings.filterwarnings("error", category=EncodingWarning, module="vppsim")
(installed,) = distributions(name="vppsim", path=[site])
try:
    installed.entry_points["vppsim"].load()()
finally:
    files = [module.__file__ for name, module in sys.modules.items() if name.split(".")[0] == "vppsim"]
    assert all(Path(file).is_relative_to(site) for file in files), files
"""


def product_files(root):
    found = [
        root / "__init__.py",
        root / "plugins.py",
        root / "py.typed",
        *(p for part in PARTS for p in (root / part).rglob("*")),
    ]
    files = [path.relative_to(root) for path in found if path.is_file()]
    return {path for path in files if not any(name == "__pycache__" or name[0] == "." for name in path.parts)}


def call(*command, cwd, **environment):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        encoding="cp1252",
        errors="replace",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(action, *arguments, cwd):
    """Dependencies and setuptools come from the test's own environment, so nothing is downloaded."""
    offline = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
    call(sys.executable, "-m", "pip", "--disable-pip-version-check", action, *offline, *arguments, cwd=cwd)


def copy_of_checkout(folder):
    """Building leaves folders behind, so it happens in a copy."""
    for name in (*PARTS, "tests", "docs", "benchmarks", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns(*LITTER))
    for name in ("pyproject.toml", "README.md", ".gitignore", "__init__.py", "plugins.py", "py.typed"):
        shutil.copy(ROOT / name, folder)
    return folder


def install(requirement, folder):
    """Returns the installed command. Its output is encoded as in a pipe on Windows."""
    site, work = folder / "site", folder / "Büro und Ω"
    work.mkdir()
    pip("install", "--no-compile", "--target", site, requirement, cwd=folder)
    python = sys.executable, "-X", "warn_default_encoding", "-c", LAUNCHER, site
    return lambda *arguments: call(*python, *arguments, cwd=work, PYTHONIOENCODING="cp1252"), work


def runs_the_bundled_example(command, work):
    assert "profit" in command("run", "--set", "end=2025-01-03", "--out", work / "run")
    assert (work / "run" / "report.html").stat().st_size > 1e6


def test_pyproject_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    folders = {path.parent for path in product_files(ROOT) if path.suffix == ".py"}
    assert set(listed["packages"]) == {".".join(("vppsim", *folder.parts)) for folder in folders}
    assert [folder for folder in folders if not (ROOT / folder / "__init__.py").is_file()] == []


def test_a_wheel_holds_the_product_alone_and_runs_it(tmp_path):
    source = copy_of_checkout(tmp_path / "source")
    pip("wheel", "--wheel-dir", tmp_path, source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("vppsim-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {f"vppsim/{path.as_posix()}" for path in product_files(source)}

    command, work = install(wheel, tmp_path)
    runs_the_bundled_example(command, work)
    assert "Passed" in command("audit", "run")
    command("init", "stacking-chp")
    assert "°C" in (work / "stacking-chp.toml").read_text(encoding="utf-8")


@pytest.mark.skipif(shutil.which("git") is None, reason="git is not installed")
def test_an_install_from_a_git_url_runs(tmp_path):
    source = copy_of_checkout(tmp_path / "source")
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        call(*git, *arguments, cwd=source)
    runs_the_bundled_example(*install(f"git+{source.as_uri()}", tmp_path))
    assert product_files(tmp_path / "site" / "vppsim") == product_files(source)


def test_a_run_keeps_to_the_file_rules_of_windows(tmp_path, monkeypatch):
    """No open file is moved or deleted, and another program may hold run.json for a moment."""
    opened, refusals = [], [PermissionError(), PermissionError()]
    open_path = Path.open

    def remembered(path, *arguments, **keywords):
        opened.append(open_path(path, *arguments, **keywords))
        return opened[-1]

    def strict(change):
        def changed(path, *arguments, **keywords):
            assert [file for file in opened if not file.closed and Path(file.name).is_relative_to(path)] == []
            if refusals and arguments == (tmp_path / "run.json",):
                raise refusals.pop()
            return change(path, *arguments, **keywords)

        return changed

    monkeypatch.setattr(Path, "open", remembered)
    for owner, name in ((Path, "replace"), (Path, "unlink"), (shutil, "rmtree")):
        monkeypatch.setattr(owner, name, strict(getattr(owner, name)))
    results = vppsim.run(overrides={"end": "2025-01-04", "agents.vpp.strategy": "naive"}, out=tmp_path)
    assert (results.finished, refusals) == (True, [])


def linux_habits(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from UNIX_ONLY & {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from UNIX_ONLY & {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield from UNIX_ONLY & {f"{node.value.id}.{node.attr}"}
        elif isinstance(node, ast.Constant) and str(node.value).startswith(("/tmp", "/dev/", "/proc/")):
            yield node.value
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("read_text", "write_text"):
            yield from [] if "encoding" in [key.arg for key in node.keywords] else ["a default encoding"]


def test_no_source_file_assumes_linux():
    sample = "import fcntl, os\nos.fork()\nPath('/tmp/a').read_text()"
    assert set(linux_habits(sample)) == {"fcntl", "os.fork", "/tmp/a", "a default encoding"}
    sources = [path for path in product_files(ROOT) if path.suffix == ".py"]
    assert [(path, habit) for path in sources for habit in linux_habits((ROOT / path).read_bytes())] == []
