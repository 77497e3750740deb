"""Each way of getting Warpsight gives an ordinary user one that works without the checkout."""

import functools
import os
import re
import shlex
import shutil
import unittest
from pathlib import Path

import harness
from harness import BUILD, SOURCE, execute
from workspace import new_folder

NOBODY = 65534
harness.HANG_SECONDS = 300  # for building

# Run in a folder of the user's own, with the prefix in $1.
SESSION = """
set -e
export PATH="$1/bin:/usr/bin:/bin" PKG_CONFIG_PATH="$1/lib/pkgconfig"
cp "$1/share/doc/warpsight/examples/prime_cache.c" .
eval "cc -O2 -g -pthread $(pkg-config --cflags --libs warpsight) prime_cache.c -o app"
warpsight run --runs 1 --warp lookup=2x -- ./app
warpsight profile -o out -- ./app
warpsight report out
warpsight report out --format html -o report.html
"""


# With no compiler to build a model with.
SIMULATION = """
warpsight sample --samples 2 --length 10k --warming 10k -o points -- ./app
for machine in atom host; do
    CXX=false warpsight sim points --machine $machine --timing rtl --lockstep
done
"""


def open_folder():
    folder = new_folder()
    for path in (folder, folder.parent):
        path.chmod(0o755)
    return folder


@functools.cache
def packages():
    folder = new_folder()
    execute(["cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder])
    return {path.suffix: path for path in folder.glob("warpsight*")}


@functools.cache
def repository():
    """A git URL for the tree as it stands, whether or not that is a checkout."""

    def ignored(folder, names):
        built = [name for name in names if Path(folder, name, "CMakeCache.txt").exists()]
        return [".git", "node_modules", *built]

    copy = shutil.copytree(SOURCE, new_folder() / "warpsight", ignore=ignored)
    git = [
        "git",
        "-C",
        copy,
        "-c",
        "user.name=test",
        "-c",
        "user.email=",
        "-c",
        "commit.gpgsign=false",
    ]
    for words in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "All"]):
        execute([*git, *words])
    return copy.as_uri()


def build_consumer(*options):
    folder = new_folder()
    project = SOURCE / "tests/packaging/consumer"
    execute(["cmake", "-S", project, "-B", folder, f"-DEXAMPLES={SOURCE}/examples", *options])
    execute(["cmake", "--build", folder])
    return folder


class Installed(unittest.TestCase):
    def assert_works(self, prefix, more=""):
        """As root, this hides the checkout and the build, and becomes another user."""
        home = open_folder()
        command = ["sh", "-c", SESSION + more, "sh", prefix]
        if os.geteuid() == 0:
            os.chown(home, NOBODY, NOBODY)
            hide = "".join(
                f"mount -t tmpfs none {shlex.quote(str(p))} && " for p in (BUILD, SOURCE)
            )
            become = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
            command = [
                "unshare",
                "--mount",
                "sh",
                "-c",
                hide + 'exec "$@"',
                "sh",
                *become,
                *command,
            ]
        shown = execute(command, cwd=home).stdout
        self.assertIn("Warp:    lookup=2x", shown)
        self.assertIn("fn:is_prime=2x", shown)
        page = (home / "report.html").read_text(encoding="utf-8")
        for part in ("Chart.js v", "Permission is hereby granted", "divisor * divisor"):
            self.assertTrue(part in page, part)

    def test_the_deb(self):
        root = open_folder()
        execute(["dpkg-deb", "--extract", packages()[".deb"], root])
        self.assert_works(root / "usr", SIMULATION)
        depends = execute(["dpkg-deb", "--field", packages()[".deb"], "Depends"]).stdout
        headers = execute(["readelf", "-d", root / "usr/bin/warpsight", *root.rglob("*.so")])
        needed = set(re.findall(r"\(NEEDED\).*\[(.+)\]", headers.stdout))
        owners = execute(
            ["dpkg-query", "--search", *[f"*/x86_64-linux-gnu/{name}" for name in needed]]
        )
        self.assertEqual(
            {line.split(":")[0] for line in owners.stdout.splitlines()},
            {entry.split()[0] for entry in depends.split(",")},
        )

    def test_the_tarball_serves_cmake_and_pkg_config_from_any_folder(self):
        prefix = open_folder() / "my tools"
        prefix.mkdir()
        execute(["tar", "-xf", packages()[".gz"], "--strip-components=1", "-C", prefix])
        execute([build_consumer(f"-DCMAKE_PREFIX_PATH={prefix}") / "harness"])
        settings = {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
        flags = execute(
            ["pkg-config", "--cflags", "--libs", "warpsight-embed"], env=settings
        ).stdout
        source = SOURCE / "examples/embedding/harness.c"
        execute(["cc", "-pthread", source, *shlex.split(flags), "-o", prefix / "harness"])

    def test_a_build_from_a_git_url(self):
        work, prefix = new_folder(), open_folder() / "prefix"
        execute(["git", "clone", repository(), work])
        options = ["-DCMAKE_BUILD_TYPE=None", "-DWARPSIGHT_VERILATOR=OFF"]
        execute(["cmake", "-S", work, "-B", work / "build", *options])
        execute(["cmake", "--build", work / "build", "--parallel", os.cpu_count()])
        execute(["cmake", "--install", work / "build", "--prefix", prefix])
        shutil.rmtree(work)
        self.assert_works(prefix)

    def test_fetchcontent_gives_the_header_and_builds_nothing_else(self):
        folder = build_consumer(
            f"-DURL={repository()}", "-DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON"
        )
        self.assertIn(b"Warpsight\0", (folder / "app").read_bytes())
        self.assertEqual([path.name for path in folder.rglob("*.o")], ["prime_cache.c.o"])


if __name__ == "__main__":
    unittest.main()
