"""`warpsight sim --slurm`, against a real Slurm."""

import functools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from harness import BUILD, HANG_SECONDS, SOURCE, WARPSIGHT, execute
from private_slurm import ARRAY_SIZE, PrivateSlurm, missing_programs, wait_for

SAMPLES = 14
WARP = ("--warp", "second=2x")
slurm = None


def setUpModule():
    global slurm
    slurm = PrivateSlurm()
    unittest.addModuleCleanup(slurm.stop)
    slurm.start()


def new_folder():
    folder = tempfile.TemporaryDirectory()
    unittest.addModuleCleanup(folder.cleanup)
    return Path(folder.name)


@functools.cache
def sampled():
    folder = new_folder() / "points"
    subject = [BUILD / "tests" / "simulator" / "simulator_sampled", "halves", 1, 200]
    options = ["--samples", SAMPLES, "--length", "50k", "--warming", "1M"]
    # The tests count samples, and on a busy host one may be missed or be of no use.
    for _ in range(5):
        execute([WARPSIGHT, "sample", *options, "-o", folder, "--", *subject])
        if json.loads(sim(folder).stdout)["samples"] == SAMPLES:
            return folder
    raise AssertionError(f"no execution gave {SAMPLES} samples")


def points(name="points"):
    return shutil.copytree(sampled(), new_folder() / name)


def two_points(name="points"):
    return shutil.copytree(SOURCE / "tests" / "simulator" / "stored", new_folder() / name)


def sim(folder, *options, **how):
    return execute([WARPSIGHT, "sim", folder, *options, "--json", "-"], **how)


def figures(output):
    """The whole document, but for how the work was done."""
    result = json.loads(output)
    del result["host_seconds"], result["resumed_samples"], result["configuration"]["jobs"]
    return result


@functools.cache
def local(*options):
    return figures(sim(sampled(), *options).stdout)


def leftovers(folder):
    return sorted(path.suffix for path in folder.glob("live-points/unfinished-*"))


def wrapped(**scripts):
    """An environment in which a script runs before each of these commands of Slurm's."""
    folder = new_folder()
    for name, text in scripts.items():
        (folder / name).write_text(f'#!/bin/bash\n{text}\nexec {shutil.which(name)} "$@"\n')
        (folder / name).chmod(0o700)
    return {"PATH": f"{folder}:{os.environ['PATH']}"}


class Held:
    """A run whose tasks each deliver one result, and then wait for `release`."""

    def __init__(self, case, folder, *options, tasks=ARRAY_SIZE, env=None):
        self.gate = new_folder() / "gate"
        self.gate.mkdir()
        gate = {"GATE": str(self.gate), "LD_PRELOAD": f"{BUILD}/tests/slurm/libslurm_gate.so"}
        self.process = subprocess.Popen(
            [WARPSIGHT, "sim", folder, "--slurm", *options, "--json", "-"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | gate | {"GATE_AFTER": "1"} | (env or {}),
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        case.addCleanup(self.close)
        wait_for(lambda: len(self.pids()) >= tasks, "the tasks to be midway")

    def pids(self):
        return [int(path.name) for path in self.gate.iterdir()]

    def release(self):
        self.gate.rename(self.gate.with_name("open"))

    def finish(self):
        output, errors = self.process.communicate(timeout=HANG_SECONDS)
        return self.process.returncode, output, errors

    def close(self):
        if self.process.returncode is None:
            self.process.terminate()
            self.finish()


class Case(unittest.TestCase):
    def setUp(self):
        wait_for(lambda: not slurm.queue("--states=PENDING,RUNNING"), "earlier jobs to end")

    def assert_no_job_is_left(self):
        self.assertEqual(slurm.queue("--states=PENDING,RUNNING"), [])


class Results(Case):
    def test_they_are_those_of_a_local_run_whatever_the_paths_and_options(self):
        folder = points("a b'\"$(touch x)`touch x`;%j%%\\\n#SBATCH -p no\xe9")
        comment = "$(touch x); 'b' \"c\""
        options = (*WARP, "--baseline-warp", "fn:leaf=2x@50%", "--seed", 7)
        options += ("--sweep-machine", "host", "--sweep-warp", "fn:main=3x", "--length", "20k")
        run = sim(
            folder.name,
            *options,
            "--slurm",
            f"--sbatch=--comment={comment}",
            *("--sbatch", "--time=5"),
            *("--sbatch=--wait-all-nodes=0", "--sbatch=-s"),
            cwd=folder.parent,
            env={"SQUEUE_PARTITION": "other", "SBATCH_WAIT": "1"},
        )
        self.assertEqual(figures(run.stdout), local(*options))
        [(job, tasks)] = re.findall(r"job (\d+), of (\d+) tasks", run.stderr)
        self.assertEqual(int(tasks), ARRAY_SIZE)
        self.assertEqual(slurm.queue("-t", "all", "-j", job, "-o", "%k"), [comment] * ARRAY_SIZE)
        self.assertEqual((list(folder.parent.rglob("x")), leftovers(folder)), ([], []))

    def test_killed_tasks_change_nothing_and_nor_does_an_edited_machine(self):
        folder, machine = points(), new_folder() / "machine.ini"
        machine.write_text("[core]\nmultiply = 9\n[l1d]\nlatency = 5\n")
        options = (*WARP, "--machine", str(machine))
        expected = local(*options)
        run = Held(self, folder, *options)
        machine.write_text("[core]\nmultiply = 1\n")
        [shared] = folder.glob("live-points/*.slurm")
        for path in (shared, *shared.glob("*.order")):
            self.assertEqual(path.stat().st_mode & 0o077, 0)
        task, parent = run.pids()[:2]
        os.kill(task, signal.SIGKILL)
        # As the kernel does when a node is out of memory.
        os.kill(int(execute(["pgrep", "--parent", parent]).stdout), signal.SIGKILL)
        run.release()
        status, output, errors = run.finish()
        self.assertEqual(status, 0, errors)
        self.assertEqual(figures(output), expected)
        self.assertRegex(errors, r"resubmitting .* on node ended as FAILED.* killed by SIGKILL")

    def test_the_rtl_times_them(self):
        options = ("--timing", "rtl", "--lockstep", "--length", "2k")
        output = sim(two_points(), *options, "--slurm").stdout
        self.assertEqual(figures(output), figures(sim(two_points(), *options).stdout))
        self.assertIn("rtl_clocks", output)

    def test_precision_cancels_what_is_not_wanted(self):
        options = (*WARP, "--precision", "90%")
        run = Held(self, points(), *options, "--jobs", "1", tasks=0, env={"GATE_AFTER": "10"})
        status, output, errors = run.finish()
        self.assertEqual(status, 0, errors)
        self.assertEqual(figures(output), local(*options))
        self.assertEqual(local(*options)["samples"], 10)
        self.assert_no_job_is_left()


class Interruptions(Case):
    def test_ctrl_c_cancels_and_a_local_run_goes_on(self):
        folder = points()
        run = Held(self, folder, *WARP, env={"SCANCEL_STATE": "PENDING"})
        self.assertIn("another `warpsight sim", sim(folder, *WARP, "--slurm", status=2).stderr)
        os.killpg(run.process.pid, signal.SIGINT)
        status, _, errors = run.finish()
        self.assertEqual(status, 130)
        self.assertIn("goes on from", errors)
        self.assert_no_job_is_left()
        self.assertEqual(leftovers(folder), [".jsonl"])
        refused = sim(folder, *WARP, "--slurm", "--sbatch=--partition=no", status=1).stderr
        self.assertRegex(refused, f"Invalid partition name.* the {ARRAY_SIZE} finished samples")
        output = sim(folder, *WARP).stdout
        self.assertEqual(json.loads(output)["resumed_samples"], ARRAY_SIZE)
        self.assertEqual((figures(output), leftovers(folder)), (local(*WARP), []))

    def test_the_jobs_of_a_killed_run_are_harvested_and_cancelled(self):
        folder = points()
        run = Held(self, folder, *WARP, "--jobs", "2", tasks=2)
        run.process.kill()
        [job] = re.findall(r"submitted Slurm job (\d+)", run.finish()[2])
        [shared] = folder.glob("live-points/*.slurm")
        (run.gate / str(run.pids()[0])).unlink()
        wait_for(lambda: len(slurm.queue("-t", "RUNNING", "-j", job)) == 1, "one task to finish")
        max(shared.glob("*.result"), key=os.path.getmtime).write_text('{"variants": [{"cyc')
        output = sim(folder, *WARP, "--slurm").stdout
        self.assertEqual(json.loads(output)["resumed_samples"], SAMPLES // 2)
        self.assertEqual((figures(output), leftovers(folder)), (local(*WARP), []))
        self.assertEqual(slurm.queue("--states=RUNNING", "--jobs", job), [])

    def test_a_task_that_slurm_forgets_is_resubmitted(self):
        """Nothing is listed of a task that is cancelled as it waits. Once, squeue fails too."""
        once = f"mkdir 2>/dev/null {new_folder()}"
        env = wrapped(
            sbatch=f'{once}/held && set -- --hold "$@"',
            squeue=f"{once}/1 && echo Socket timed out >&2 && exit 1\n"
            f"{once}/2 || ! {once}/3 || scancel $(squeue -h -r -t PD -o %i)",
        )
        run = sim(two_points(), "--slurm", env=env)
        self.assertEqual(figures(run.stdout), figures(sim(two_points()).stdout))
        self.assertRegex(
            run.stderr, r"(?s)Socket timed out.*waiting: JobHeld.*resubmitting 2 tasks"
        )

    def test_sampling_again_clears_what_a_killed_run_left(self):
        folder = two_points()
        (folder / "live-points" / "unfinished-0.slurm").mkdir()
        (folder / "live-points" / "unfinished-0.slurm" / "lock").touch()
        subject = [BUILD / "tests" / "simulator" / "simulator_sampled", "halves", 1, 50]
        execute([WARPSIGHT, "sample", "--samples", 2, "--warming", "1M", "-o", folder, *subject])
        self.assertEqual(list(folder.rglob("*.slurm")), [])


class Refused(Case):
    def test_options(self):
        folder = two_points()
        for options, saying in [
            (["--sbatch=--time=1"], "is for --slurm"),
            (["--slurm", "--sbatch", "short"], "one option with its value"),
            (["--slurm", "--sbatch=--"], "one option with its value"),
            (["--slurm", "--sbatch=--array=1-9"], "--jobs N limits them"),
            (["--slurm", "--sbatch=-Jmine"], "--comment"),
            (["--slurm", "--sbatch=--cluster=other"], "only the default cluster"),
            (["--slurm", "--sbatch=--test"], "would submit nothing"),
            (["--slurm", "--sbatch=-vW"], "merges results while"),
            (["--slurm", "--waveform", folder / "w.vcd"], "leave out --slurm"),
        ]:
            with self.subTest(options):
                self.assertIn(saying, sim(folder, *options, status=2).stderr)

    def test_slurm_says_why(self):
        folder, empty = two_points(), new_folder() / "slurm.conf"
        empty.write_text("ClusterName=none\n")
        for options, env, saying in [
            ([], {"PATH": str(empty.parent)}, "cannot run scontrol: No such file"),
            ([], {"SLURM_CONF": str(empty)}, "Unable to process configuration file"),
            ([], wrapped(scontrol="echo -e '\\nMaxArraySize = 0'; exit"), "no job arrays"),
            (["--sbatch=--bogus"], {}, "unrecognized option '--bogus'"),
            (["--sbatch=--constraint=gold"], {}, "Invalid feature specification"),
        ]:
            with self.subTest(saying):
                self.assertIn(saying, sim(folder, "--slurm", *options, env=env, status=1).stderr)
                self.assertEqual(leftovers(folder), [".jsonl"])

    def test_a_directory_that_cannot_be_written(self):
        """Permissions would not stop root."""
        folder = two_points()
        sim(folder, "--slurm", "--sbatch=--bogus", status=1)
        next(folder.rglob("*.jsonl")).with_suffix(".slurm").touch()
        self.assertIn("on shared storage that you can", sim(folder, "--slurm", status=2).stderr)

    def test_a_directory_that_the_node_cannot_reach(self):
        env = wrapped(sbatch='set -- "${@/#*%A_%a.log//dev/null/unmounted}"')
        errors = sim(two_points(), "--slurm", env=env, status=1).stderr
        self.assertRegex(errors, "failed 3 times: .* ended as FAILED.*left no log, so check")
        self.assert_no_job_is_left()

    def test_a_node_with_another_version(self):
        env = wrapped(sbatch='''sed -i 's/"version":"[^ ]*/"version":"0.0.1/' "${@: -1}"''')
        errors = sim(two_points("100%j%%a%"), "--slurm", env=env, status=1).stderr
        self.assertRegex(errors, "failed 3 times: .*this node has warpsight .*, but 0.0.1")

    def test_a_damaged_live_point(self):
        folder = two_points()
        point = folder / "live-points" / "0001.point"
        point.write_bytes(point.read_bytes()[:-9])
        self.assertIn("0001.point is damaged", sim(folder, "--slurm", status=2).stderr)
        point.unlink()
        result = json.loads(sim(folder, "--slurm").stdout)
        self.assertEqual(result["failures"], [{"reason": "its file is missing", "samples": 1}])


if __name__ == "__main__":
    if missing_programs():
        print(f"skipped: no {', '.join(missing_programs())}; `./dev deps` installs them")
        sys.exit(77)
    unittest.main()
