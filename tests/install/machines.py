"""Places to install into, which leave the real machine as it was."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# The conda environment that the tests run in, if any. It is active for every account.
CONDA = Path(sys.base_prefix) if Path(sys.base_prefix, "conda-meta").is_dir() else None

# Whatever could lead a command back to the checkout, or stand in for a hand-set path.
_PATH_VARIABLES = (
    "PYTHONPATH PYTHONUSERBASE PYTHONDONTWRITEBYTECODE VIRTUAL_ENV GRC_BLOCKS_PATH GRC_HIER_PATH "
    "LD_LIBRARY_PATH CMAKE_PREFIX_PATH"
)


class Account:
    """A new user's shell: an empty home folder, and the default search paths."""

    def __init__(self, folder, *programs):
        self.home = folder / "home"
        self.home.mkdir()
        self.environment = {
            name: value for name, value in os.environ.items() if name not in _PATH_VARIABLES.split()
        }
        search = [*programs, *([CONDA / "bin"] if CONDA else [])]
        search += ["/usr/local/bin", "/usr/bin", "/bin", "/usr/sbin", "/sbin"]
        self.environment |= {"HOME": str(self.home), "PATH": os.pathsep.join(map(str, search))}
        # Parsing GNU Radio's own block definitions takes GRC seconds, so accounts share its cache.
        (Path.home() / ".cache").mkdir(exist_ok=True)
        (self.home / ".cache").symlink_to(Path.home() / ".cache")

    def run(self, *words, status=0, **variables):
        """Return the command's output, both streams together."""
        done = subprocess.run(
            self.wrapped([str(word) for word in words]),
            cwd=self.home,
            env=self.environment | {name: str(value) for name, value in variables.items()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1800,
        )
        assert done.returncode == status, f"{words}:\n{done.stdout}"
        return done.stdout

    def build(self, *words):
        """Run with the real home folder, which holds pip's settings and the compiler cache."""
        # The cache knows a compiler by its name, and pip would call it by another.
        compiler = os.environ.get("CXX", "c++")
        home, path = os.environ["GLRDS_USER_HOME"], os.environ["PATH"]
        return self.run(*words, HOME=home, PATH=path, CXX=compiler)

    def wrapped(self, words):
        return words


class System(Account):
    """An account whose changes to /usr and to dpkg's records go to a layer that only it sees."""

    LAYERED = ("/usr", "/var/lib/dpkg")

    def __init__(self, folder):
        super().__init__(folder)
        self.layer = folder / "layer"
        self.mounts = []
        for target in filter(os.path.isdir, self.LAYERED):
            upper, work = (Path(f"{base}{target}") for base in (self.layer, folder / "overlay"))
            upper.mkdir(parents=True)
            work.mkdir(parents=True)
            options = f"lowerdir={target},upperdir={upper},workdir={work}"
            self.mounts.append(f"mount -t overlay overlay -o {shlex.quote(options)} {target}")

    def wrapped(self, words):
        script = " && ".join([*self.mounts, 'exec "$@"'])
        return ["unshare", "--mount", "sh", "-c", script, "sh", *words]

    def works(self):
        if not shutil.which("unshare"):
            return False
        return subprocess.run(self.wrapped(["true"]), capture_output=True).returncode == 0

    def leftovers(self):
        """Files and folders of ours that it has added under /usr."""
        added = (path.relative_to(self.layer) for path in (self.layer / "usr").rglob("*"))
        return [path for path in added if "glrds" in str(path)]


def copy_source(destination):
    """The files that a clone would hold, edits included."""
    ignored = (ROOT / ".gitignore").read_text().replace("/", "").split()

    def ignore(folder, names):
        patterns = [*ignored, ".git", ".venv"] if Path(folder) == ROOT else ["__pycache__"]
        return shutil.ignore_patterns(*patterns)(folder, names)

    return Path(shutil.copytree(ROOT, destination, ignore=ignore))
